"""The built-in families. Each module-level `Family` in this folder is found by its name."""

import importlib
import pkgutil
from functools import cache

from ..distribution import Family


@cache
def registry() -> dict[str, Family]:
    modules = [importlib.import_module(f"{__name__}.{module.name}") for module in pkgutil.iter_modules(__path__)]
    found = [value for module in modules for value in vars(module).values() if isinstance(value, Family)]
    return {family.name: family for family in sorted(found, key=lambda family: family.name)}
