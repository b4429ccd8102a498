"""A document as one HTML page, which opens offline, and sections as a fragment for a notebook."""

import base64
import html
import itertools
import re
from collections.abc import Iterator, Sequence
from importlib import resources

from ..likelihoods.notices import Notice
from ..tables import Reason
from .cells import Printed, is_numeric, lettered, printed, without_repeats
from .document import (
    Block,
    Citation,
    Code,
    Document,
    Fact,
    Headline,
    Picture,
    Raised,
    Section,
    Symbol,
    Table,
    Text,
    plain,
)

_WRAPS = 30  # characters, beyond which a cell may take several lines
_IMAGE_TYPES = {"png": "png", "svg": "svg+xml"}
_RUNS = {
    Headline: ('<div class="answers">', "</div>"),
    Fact: ("<dl>", "</dl>"),
    Picture: ('<div class="figures">', "</div>"),
}


def page(whole: Document, with_files: bool = False) -> str:
    """`with_files` numbers the tables and figures, and links each to its files in a paper's folder."""
    numbers: dict[type, Iterator[int]] = {Table: itertools.count(1), Picture: itertools.count(1)} if with_files else {}
    sections = [section for section in whole.sections if section.blocks]
    body = []
    for each in sections:
        body += [f'<section id="{_anchor(each)}"><h2>{_html(each.title)}</h2>', *_blocks(each.blocks, numbers)]
        body.append("</section>")
    links = " ".join(f'<a href="#{_anchor(each)}">{_html(each.title)}</a>' for each in sections)
    head, title = resources.files(__package__).joinpath("head.html").read_text(encoding="utf-8"), _html(whole.title)
    top = f"{head}<title>{title}</title>\n</head>\n<body>\n<h1>{title}</h1>" + f"\n<nav>{links}</nav>" * with_files
    return "\n".join([top, *body, "</body>\n</html>\n"])


def fragment(sections: Sequence[Section]) -> str:
    """Without a style sheet or pictures. The classes stop Jupyter from typesetting users' dollar signs."""
    body = []
    for section in sections:
        lines = [_line(block) for block in section.blocks if not isinstance(block, Picture)]
        body += [f"<h4>{_html(section.title)}</h4>", *lines] if lines else []
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(body)}</div>'


def as_html(blocks: Sequence[Block]) -> str:
    """As in a page, for one that has a style sheet of its own."""
    return "".join(_blocks(blocks, {}))


def _line(block: Headline | Fact | Table | Text) -> str:
    match block:
        case Headline():
            words = _html(block.reason or block.meaning)
            return f"<div><b>{_html(block.label)}</b> <big>{_html(block.statement)}</big> {words}</div>"
        case Fact(label, text):
            return f"<div><b>{_html(label)}</b> {_html(text)}</div>"
        case Table():
            return _table(block, None)
    return f"<p>{_html(block)}</p>"


def _anchor(section: Section) -> str:
    return re.sub(r"[^a-z0-9]+", "-", section.title.lower())


def _blocks(blocks: Sequence[Block], numbers: dict[type, Iterator[int]]) -> Iterator[str]:
    for kind, run in itertools.groupby(blocks, type):
        opening, closing = _RUNS.get(kind, ("", ""))
        yield opening
        for block in run:
            is_numbered = isinstance(block, Table | Picture) and block.caption
            yield _block(block, next(numbers[kind]) if numbers and is_numbered else None)
        yield closing


def _block(block: Block, number: int | None) -> str:
    match block:
        case Headline():
            return _card(block)
        case Fact(label, text):
            return f"<dt>{_html(label)}</dt><dd>{_html(text)}</dd>"
        case Table():
            return _table(block, number)
        case Picture():
            return _figure(block, number)
        case Notice() if block.severity != "note":
            return f'<p class="warning" data-code="{html.escape(block.code)}">{_html(block)}</p>'
    return f"<p>{_html(block)}</p>"


def _card(answer: Headline) -> str:
    unit = f' <span class="unit">{_html(answer.unit)}</span>' if answer.unit else ""
    return (
        f'<div class="answer"><h3>{_html(answer.label)}</h3><p class="value">{_html(answer.value)}{unit}</p>'
        f'<p>{_html(answer.interval)}</p><p class="note">{_html(answer.reason or answer.meaning)}</p></div>'
    )


def _html(text: Text) -> str:
    match text:
        case Symbol(letter, subscript):
            return f"<i>{_html(letter)}</i>" + (f"<sub>{_html(subscript)}</sub>" if subscript else "")
        case Raised(raised):
            return f"<sup>{_html(raised)}</sup>"
        case Code(code):
            return f"<code>{_html(code)}</code>"
        case Citation():
            return _html(plain(text))
        case tuple():
            return "".join(map(_html, text))
    return html.escape("".join(char for char in text if char.isprintable() or char.isspace()))


def _files(*paths: str) -> str:
    links = (f'<a href="{path}">{path.rpartition(".")[2].upper()}</a>' for path in paths)
    return f'<span class="files">{" ".join(links)}</span>'


def _figure(picture: Picture, number: int | None) -> str:
    if isinstance(content := picture.image(picture.on_screen), Reason):
        return f"<figure><figcaption>{_html(content)}</figcaption></figure>"
    source = f"data:image/{_IMAGE_TYPES[picture.on_screen]};base64,{base64.b64encode(content).decode('ascii')}"
    caption = _html(picture.caption)
    if number:
        files = _files(f"figures/{picture.name}.pdf", f"figures/{picture.name}.svg")
        caption = f"<b>Figure {number}.</b> {caption} {files}"
    return (
        f'<figure id="{picture.name}-figure" style="width:{58 * picture.width:g}rem">'
        f'<img alt="{_html(plain(picture.caption))}" src="{source}"><figcaption>{caption}</figcaption></figure>'
    )


def _text_cell(text: Text, mark: str = "") -> str:
    return f'<td class="text{" long" if len(plain(text)) > _WRAPS else ""}">{_html(text)}{mark}</td>'


def _table(given: Table, number: int | None) -> str:
    rows = printed(given)
    marks, head = lettered(rows), []
    is_text = [not is_numeric(row.cells[index] for row in rows) for index in range(len(given.columns))]

    def entry(cell: Printed, as_text: bool) -> str:
        mark = f"<sup>{','.join(marks[note] for note in cell.notes)}</sup>" if cell.notes else ""
        if as_text:
            return f"{_text_cell(cell.main, mark)}<td></td>"
        return f'<td class="number">{_html(cell.main)}</td><td class="error">{_html(cell.error)}{mark}</td>'

    if any(column.group for column in given.columns):
        groups = itertools.groupby(column.group for column in given.columns)
        spans = (
            f'<th colspan="{2 * len(list(run))}"><div>{_html(group)}</div></th>'
            if group
            else "<th></th><th></th>" * len(list(run))
            for group, run in groups
        )
        head.append(f'<tr><th colspan="{len(given.stub)}"></th>{"".join(spans)}</tr>')
    titles = [f'<th class="text">{_html(title)}</th>' for title in given.stub]
    for index, column in enumerate(given.columns):
        side = "text" if is_text[index] else "" if any(row.cells[index].error for row in rows) else "right"
        titles.append(f'<th colspan="2" class="{side}">{_html(column.title)}</th>')
    head.append(f"<tr>{''.join(titles)}</tr>")
    body, width = [], len(given.stub) + 2 * len(given.columns)
    for index, row in enumerate(without_repeats(rows)):
        if row.panel and (not index or row.panel != rows[index - 1].panel):
            body.append(f'<tr><td class="panel" colspan="{width}">{_html(row.panel)}</td></tr>')
        body.append(f"<tr>{''.join([*map(_text_cell, row.stub), *map(entry, row.cells, is_text)])}</tr>")
    notes = "".join(f'<p class="note"><sup>{mark}</sup> {_html(note)}</p>' for note, mark in marks.items())
    table = f'<div class="scroll"><table><thead>{"".join(head)}</thead>\n<tbody>{"".join(body)}</tbody></table></div>'
    if not number:
        return table + notes
    files = _files(f"tables/{given.name}.tex", f"csv/{given.name}.csv")
    caption = f"<figcaption><b>Table {number}.</b> {_html(given.caption)} {files}</figcaption>"
    return f'<figure id="{given.name}">{caption}\n{table}{notes}</figure>'
