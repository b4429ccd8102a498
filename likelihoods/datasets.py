"""The papers' data sets."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from . import samples
from .errors import unknown
from .observations import Observations


@cache
def catalogue() -> dict[str, dict[str, Any]]:
    return json.loads((Path(__file__).parent / "data" / "examples.json").read_text(encoding="utf-8"))


def example(name: str) -> Observations:
    """A bundled data set, such as "wingo". Its `notes` credit the source."""
    if name not in catalogue():
        raise unknown("example", name, catalogue())
    record = catalogue()[name]
    sample = samples.progressive(**{key: value for key, value in record.items() if key not in ("source", "family")})
    return replace(sample, notes=(record["source"],))
