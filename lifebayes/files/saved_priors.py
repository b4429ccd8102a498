"""A saved fit where a prior is typed: `old.nc`, or `old.nc, weight=0.5`; for all the parameters, or for one."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..fits.results.as_prior import as_prior
from ..models.spelling import number
from .storage import is_saved_fit, load

_WEIGHTED = re.compile(r"\s*(.*?)\s*(?:,\s*weight\s*=(.*))?", re.DOTALL)


def saved_fit_in(text: object, folder: Path = Path()) -> tuple[Path, str] | None:
    """The path and the weight as typed, if this names one."""
    if not isinstance(text, str) or not (match := _WEIGHTED.fullmatch(text)):
        return None
    try:
        path = folder / Path(match[1]).expanduser()
        return (path, match[2] or "1") if is_saved_fit(str(path)) else None
    except (OSError, RuntimeError):  # it is no name that a file can have
        return None


def with_saved_fits(prior: Any, folder: Path = Path(), name: str | None = None) -> Any:
    """The same prior, with each saved fit that it names opened. Paths start from `folder`."""
    if isinstance(prior, Mapping):
        return {key: with_saved_fits(each, folder, key) for key, each in prior.items()}
    if (found := saved_fit_in(prior, folder)) is None:
        return prior
    return as_prior(load(found[0], None, None), name, number(found[1].strip(), prior))
