"""Sections and notices as the page's HTML. The templates escape all text."""

import base64
import itertools
import threading
from collections.abc import Iterable, Sequence
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ..analysis.pictures import image_of
from ..documents.document import Block, Picture, Section, plain, worded_for
from ..documents.page import as_html
from ..files.reading.codes import WITH
from ..likelihoods.errors import harmless
from ..likelihoods.notices import Notice, Option, Spelled, worded
from ..tables import Reason
from .edits import field_of
from .fields import FOLDED
from .hover import points_of

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__), autoescape=True, trim_blocks=True, lstrip_blocks=True
)
_drawing = threading.Lock()  # Matplotlib's fonts and mathematics are shared by all threads


def part(macro: str, /, *arguments: Any, **named: Any) -> Markup:
    return Markup(getattr(TEMPLATES.get_template("parts.html").module, macro)(*arguments, **named).strip())


def text(words: str) -> Markup:
    return escape(harmless(worded(words, "page")))


def fields_in(given: Notice) -> dict[str, str]:
    """The folded fields that a notice asks the user to fill in, by their labels."""
    options = (piece.page if isinstance(piece, Spelled) else piece for piece in given.pieces)
    wanted = (each for each in options if isinstance(each, Option) and each.value is None)
    return {each.worded("page"): f"read.{each.name}" for each in wanted if each.name in FOLDED}


def choices_in(given: str) -> list[list[Option]]:
    """Each remedy that the page can apply. Options that go together are one choice."""
    choices: list[list[Option]] = []
    pieces = given.pieces if isinstance(given, Notice) else ()
    for before, piece in zip(("", *pieces), pieces, strict=False):
        option = piece.page if isinstance(piece, Spelled) else piece
        if isinstance(option, Option) and field_of(option.name):
            if before == WITH and choices:
                choices[-1].append(option)
            else:
                choices.append([option])
    return [choice for choice in choices if all(option.value is not None for option in choice)]


def notice(given: Notice, step: str = "", with_choices: bool = True) -> Markup:
    """`step` is the one that it concerns."""
    buttons = {
        " with ".join(option.worded("page")[1:-1] for option in choice): {each.name: str(each.value) for each in choice}
        for choice in (choices_in(given) if with_choices else ())
    }
    return part("notice", given, buttons, step)


def blocks(given: Iterable[Block]) -> Markup:
    html = []
    for kind, run in itertools.groupby(given, _kind):
        alike: list[Any] = list(run)
        if kind is Picture:
            html.append(Markup('<div class="figures">{}</div>').format(Markup().join(map(_picture, alike))))
        elif kind is Notice:  # in a decision, an option such as n is not the reader's
            html += [notice(each, with_choices=False) for each in alike]
        else:
            html.append(Markup(as_html(worded_for("page", alike))))
    return Markup().join(html)


def _kind(block: Block) -> type | None:
    return next((kind for kind in (Picture, Notice) if isinstance(block, kind)), None)


def sections(given: Sequence[Section]) -> Markup:
    return part("sections", [(each.title, each.detail, blocks(each.blocks)) for each in given if each.blocks])


def _picture(picture: Picture) -> Markup:
    assert picture.figure is not None
    with _drawing:
        figure = picture.figure()
        if isinstance(content := image_of(figure, "png"), Reason):
            return notice(content, with_choices=False)
        points = points_of(figure)
    return part("picture", plain(picture.caption), base64.b64encode(content).decode(), points, picture.width)


TEMPLATES.filters["text"] = text
TEMPLATES.filters["twice"] = lambda value: (value, value)  # an option whose words are its value
TEMPLATES.globals["notice_of"] = notice
TEMPLATES.globals["fields_in"] = fields_in
