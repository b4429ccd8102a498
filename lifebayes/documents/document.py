"""What results consist of, before they become terminal text, JSON, HTML, a workbook or LaTeX.

A `str` is always plain text, which each format escapes. Anything else that is wanted has a type of its own.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Literal, Union

from ..likelihoods.notices import Interface, Notice, worded
from ..tables import Reason


@dataclass(frozen=True)
class Symbol:
    """A letter in italics."""

    letter: str
    subscript: str = ""


@dataclass(frozen=True)
class Raised:
    text: "Text"


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Citation:
    """It follows the words that it supports, and brings its own space."""

    key: str  # for BibTeX
    label: str  # such as (Lindley 1980)


Text = Union[str, Symbol, Raised, Code, Citation, tuple["Text", ...]]  # noqa: UP007


def plain(text: Text) -> str:
    match text:
        case Symbol(letter, subscript):
            return f"{letter}_{subscript}" if subscript else letter
        case Raised(inner):
            return f"^{plain(inner)}" if len(plain(inner)) == 1 else f"^({plain(inner)})"
        case Code(code):
            return code
        case Citation(_, label):
            return f" {label}"
        case tuple():
            return "".join(map(plain, text))
    return text


def joined(separator: str, texts: Sequence[Text]) -> Text:
    return tuple(piece for text in texts for piece in (separator, text))[1:]


@dataclass(frozen=True)
class Cell:
    """A number, a text, or the reason that there is neither."""

    value: float | int | Text | Reason
    error: float = math.nan  # shown in brackets
    notes: tuple[str, ...] = ()
    shown: str = ""  # the number as it is to be printed, where its column does not decide that


@dataclass(frozen=True)
class Column:
    """Numbers get `decimals`, or else `digits`, or else as many as their errors justify."""

    title: Text
    group: Text = ""
    digits: int | None = None
    decimals: int | None = None
    width: int = 30  # in characters, at which text wraps


@dataclass(frozen=True)
class Row:
    stub: tuple[Text, ...]
    cells: Sequence[Cell]
    panel: Text = ""  # the heading of a run of rows


@dataclass(frozen=True)
class Table:
    name: str  # of its files
    caption: Text  # with one it is laid out for a journal: numbered, and with the gist of each reason
    stub: tuple[str, ...]
    columns: Sequence[Column]
    rows: Sequence[Row]
    panel: str = ""  # what the panels are
    panels_differ: bool = False  # in scale, so that each needs its own decimals
    error: str = "Monte Carlo SE"  # what stands in brackets


Format = Literal["png", "svg", "pdf"]


@dataclass(frozen=True)
class Picture:
    name: str
    caption: Text
    image: Callable[[Format], bytes | Reason]  # called only by a medium that shows pictures
    width: float  # as a share of the page's
    on_screen: Format = "png"
    figure: Callable[[], Any] | None = None  # Matplotlib's, or the reason for none, where values are shown on hover


@dataclass(frozen=True)
class Fact:
    label: str
    text: Text


@dataclass(frozen=True)
class Headline:
    """One answer, in a user's words. Where a number is missing, its reason stands in its place."""

    label: str
    meaning: str
    numbers: Mapping[str, float | Reason]  # by any of "estimate", "low" and "high"
    value: str  # as printed, without its unit
    unit: str = ""
    interval: str = ""  # as printed, with its level and its unit

    @property
    def reason(self) -> Reason | None:
        return next((each for each in self.numbers.values() if isinstance(each, Reason)), None)

    @property
    def statement(self) -> str:
        amount = f"{self.value} {self.unit}".strip()
        return f"{amount} ({self.interval})" if self.interval else amount

    @property
    def sentence(self) -> str:
        meaning = self.meaning and f"{self.meaning[0].upper()}{self.meaning[1:].removesuffix('.')}."
        return f"{self.statement}. {self.reason or meaning}".removesuffix(". ")


Block = Headline | Fact | Table | Picture | Text  # text is a paragraph, and a notice one that stands out


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block] = ()
    record: Mapping[str, Any] = field(default_factory=dict)  # what it adds to the JSON, under public keys
    detail: bool = False  # whether a terminal leaves it out unless asked

    @property
    def floats(self) -> list[Table | Picture]:
        return [block for block in self.blocks if isinstance(block, Table | Picture)]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]

    @property
    def floats(self) -> list[Table | Picture]:
        return [each for section in self.sections for each in section.floats]


def notices_in(sections: Sequence[Section]) -> list[Notice]:
    """Each warning, and each reason that a whole answer is missing. Those of single cells stay in their tables."""
    blocks = (block for section in sections for block in section.blocks)
    found = (block.reason if isinstance(block, Headline) else block for block in blocks)
    return list(dict.fromkeys(each for each in found if isinstance(each, Notice) and each.severity != "note"))


def worded_for(interface: Interface, value: Any) -> Any:
    """Any part of a document or a record, with each remedy in it as the user of that interface would type it."""
    if isinstance(value, Notice):
        notice = Notice(value.code, value.severity, [worded(value, interface)])
        return Reason(notice) if isinstance(value, Reason) else notice
    if isinstance(value, Picture):  # which may give a reason when it is drawn
        return replace(value, image=lambda kind: worded_for(interface, value.image(kind)))
    if isinstance(value, dict):
        return {key: worded_for(interface, each) for key, each in value.items()}
    if type(value) in (list, tuple):
        return type(value)(worded_for(interface, each) for each in value)
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{each.name: worded_for(interface, getattr(value, each.name)) for each in fields(value)})
    return value
