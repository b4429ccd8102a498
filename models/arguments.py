"""What a user's function asks for, be it a prior, a target or a loss."""

import inspect
from collections.abc import Callable
from typing import Any


def argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    """The arguments that must be supplied."""
    arguments = inspect.signature(function).parameters.values()
    return tuple(a.name for a in arguments if a.default is a.empty and a.kind not in (a.VAR_KEYWORD, a.VAR_POSITIONAL))
