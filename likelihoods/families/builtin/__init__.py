"""The built-in families. Each module-level `Distribution` in this folder is found by its name."""

import importlib
import pkgutil
from functools import cache

from ...errors import unknown
from ..distribution import KNOWN, Distribution


@cache
def registry() -> dict[str, Distribution]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    found = [value for module in modules for value in vars(module).values() if isinstance(value, Distribution)]
    return {family.name: family for family in sorted(found, key=lambda family: family.name)}


KNOWN.update(registry())


def named(name: object) -> Distribution:
    if not isinstance(name, str) or (key := name.strip().lower().replace("-", "_")) not in registry():
        raise unknown("family", name, registry())
    return registry()[key]
