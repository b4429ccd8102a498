"""What lifebayes has to say beside its numbers: a sentence with a stable code, and any remedy as data.

A code is declared once, near what raises it, and calling it makes the notice:

    FEW_FAILURES = warning("few_failures", "Fewer than five units failed.")
    warn(FEW_FAILURES(f"Only {count} of the units failed."))
    raise DataError(UNCLEAR_COUNT("Qty may count units. Say so with ", Option("count", "Qty"), "."))
"""

import shlex
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, Self

Severity = Literal["note", "warning", "refusal"]
Interface = Literal["python", "command", "page"]  # what the user would type a remedy into


@dataclass(frozen=True)
class Option:
    """An option that has one name in every interface: `count="Qty"`, `--count Qty`, or the field Count."""

    name: str
    value: str | float | bool | None = None  # None names the option alone

    def worded(self, interface: Interface) -> str:
        if interface == "python":
            return f"{self.name}={'' if self.value is None else _python_literal(self.value)}"
        if interface == "page":
            label = self.name.replace("_", " ").capitalize()
            return (
                f"\u201c{label}\u201d"
                if self.value is None or self.value is True
                else f"\u201c{label}: {self.value}\u201d"
            )
        flag = f"--{self.name.replace('_', '-')}"
        if self.value is None or self.value is True:
            return flag
        # argparse would take a separate word that starts with a dash for another flag.
        return f"{flag}{'=' if str(self.value).startswith('-') else ' '}{shlex.quote(str(self.value))}"


@dataclass(frozen=True)
class Spelled:
    """Any other remedy, as each interface spells it."""

    python: str
    command: str
    page: str | Option | None = None  # without it, the page says what to do in Python

    def worded(self, interface: Interface) -> str:
        if interface == "page":
            return self.page.worded("page") if isinstance(self.page, Option) else self.page or self.python
        return self.python if interface == "python" else self.command


Remedy = Option | Spelled
Piece = str | Remedy  # a notice among the pieces keeps its own remedy


def _python_literal(value: str | float) -> str:
    text = repr(value)
    return f'"{text[1:-1]}"' if isinstance(value, str) and '"' not in text and text[0] == "'" else text


class Notice(str):
    """A warning, or the reason that there is no answer. It is its own text, and also has a code.

    Sentences may be reworded from one release to the next. Codes are not, so a program should test those.

    Attributes
    ----------
    code
        One of those in the manual's list of notices.
    severity
        "note", "warning" or "refusal".

    Examples
    --------
    >>> try:
    ...     lb.example("wngo")
    ... except lb.DataError as error:
    ...     print(error.code, isinstance(error.notice, lb.Notice))
    unknown_name True
    """

    code: str
    severity: Severity
    pieces: tuple[Piece, ...]

    def __new__(cls, code: str, severity: Severity, pieces: Iterable[Piece]) -> Self:
        flat = tuple(inner for each in pieces for inner in (each.pieces if isinstance(each, Notice) else [each]))
        notice = super().__new__(cls, _joined(flat, "python"))
        notice.code, notice.severity, notice.pieces = code, severity, flat
        return notice

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.severity, self.pieces)


def _joined(pieces: Iterable[Piece], interface: Interface) -> str:
    return "".join(piece if isinstance(piece, str) else piece.worded(interface) for piece in pieces)


def worded(text: str, interface: Interface) -> str:
    """Plain text, with any remedy as the user of that interface would type it."""
    return _joined(text.pieces, interface) if isinstance(text, Notice) else text


def remedies(notice: Notice) -> list[Remedy]:
    return [piece for piece in notice.pieces if not isinstance(piece, str)]


def prefixed(words: str, notice: Notice) -> Notice:
    """The same notice, saying first where it arose."""
    return Notice(notice.code, notice.severity, [words, notice])


def as_note(notice: Notice) -> Notice:
    """The same, where it is only to be read in passing."""
    return Notice(notice.code, "note", notice.pieces)


def edited(notice: Notice, edit: Callable[[str], str]) -> Notice:
    """The same notice, with its words passed through a function."""
    pieces = (edit(piece) if isinstance(piece, str) else piece for piece in notice.pieces)
    return Notice(notice.code, notice.severity, pieces)


@dataclass(frozen=True)
class Code:
    """One kind of notice."""

    name: str
    severity: Severity
    meaning: str  # for the manual

    def __call__(self, *pieces: Piece) -> Notice:
        return Notice(self.name, self.severity, pieces)

    def marks(self, text: object) -> bool:
        return isinstance(text, Notice) and text.code == self.name

    def among(self, texts: Iterable[object]) -> bool:
        return any(map(self.marks, texts))


CODES: dict[str, Code] = {}


def _declarer(severity: Severity) -> Callable[[str, str], Code]:
    def declare(name: str, meaning: str) -> Code:
        code = Code(name, severity, meaning)
        if CODES.setdefault(name, code) != code:
            raise ValueError(f"The code {name} is declared twice.")
        return code

    return declare


note, warning, refusal = _declarer("note"), _declarer("warning"), _declarer("refusal")
UNCODED = warning("uncoded", "Text that has no code: a warning saved by an earlier release, or an error of your own.")


def as_notice(text: str) -> Notice:
    return text if isinstance(text, Notice) else UNCODED(text)
