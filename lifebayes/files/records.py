"""What saved fits and checkpoints hold, as JSON."""

import json
from dataclasses import asdict
from numbers import Integral
from typing import Any

import numpy as np

from ..likelihoods.notices import Notice, Option, Piece, Spelled


def as_json(record: object) -> str:
    """Users' numbers may be NumPy's, or fractions, which the json module does not know."""
    return json.dumps(record, default=_plain)


def _plain(number: Any) -> object:
    if isinstance(number, np.ndarray | np.bool_):
        return number.tolist()
    return int(number) if isinstance(number, Integral) else float(number)


def notice_record(notice: Notice) -> dict[str, Any]:
    pieces = [piece if isinstance(piece, str) else asdict(piece) for piece in notice.pieces]
    return {"code": notice.code, "severity": notice.severity, "pieces": pieces}


def notice_from(record: dict[str, Any]) -> Notice:
    return Notice(record["code"], record["severity"], map(_piece, record["pieces"]))


def _piece(record: str | dict[str, Any]) -> Piece:
    if isinstance(record, str):
        return record
    if "name" in record:
        return Option(**record)
    page = record.get("page")
    return Spelled(record["python"], record["command"], Option(**page) if isinstance(page, dict) else page)
