"""Tables that need only booktabs and graphicx, and a document that holds them all.

A table too wide or too long for a page is continued in further floats, which works in two-column journals too.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from ..tables import Reason
from .cells import Printed, PrintedRow, is_numeric, lettered, printed, without_repeats
from .document import Block, Column, Document, Fact, Headline, Picture, Section, Table, Text, plain
from .latex_text import latex

# Widths are in digits of \footnotesize. The page holds 114, and a table a little wider is scaled to fit.
_WIDTH, _GAP, _STUB, _HEADING, _NOTE_LINE = 124, 2, 26, 22, 120
_LINES = 50  # of a float, less its caption
_LONGEST = 900  # characters in one cell; more could not fit a page
_FLOATS = 12  # waiting at once; TeX has room for few
_NARROW = set(".,:;()[]iljtf '|")
_CONTINUED = r"\addtocounter{table}{-1}\caption[]{(continued)}"
_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2cm]{geometry}
\usepackage{booktabs,graphicx}
\setlength{\belowcaptionskip}{5pt}
\renewcommand{\floatpagefraction}{0.85}
\makeatletter\setlength{\@fptop}{0pt}\setlength{\@fpsep}{20pt}\makeatother
\sloppy\raggedbottom
\begin{document}"""


def document(whole: Document, pictures_in: str = "", bibliography: str = "") -> str:
    """A paper's document inputs each table and figure from its own file. With `pictures_in` it holds them itself."""
    lines = [_PREAMBLE, rf"\begin{{center}}\Large {latex(whole.title)}\end{{center}}"]
    sections = [section for section in whole.sections if section.blocks]
    for before, section in zip([None, *sections], sections, strict=False):
        if before and not pictures_in and any(each.caption for each in before.floats):  # which would follow the heading
            lines.append(r"\clearpage")
        lines.append(rf"\section*{{{latex(section.title)}}}")
        lines += _blocks(section, pictures_in)
    if bibliography:
        lines += [r"\clearpage", r"\bibliographystyle{plain}", rf"\bibliography{{{bibliography}}}"]
    return "\n".join([*lines, r"\end{document}", ""])


def _blocks(section: Section, pictures_in: str) -> Iterator[str]:
    is_continued = any(_CONTINUED in table(each) for each in section.floats if isinstance(each, Table))
    first_picture = next((each for each in section.floats if isinstance(each, Picture)), None)
    waiting = 0
    for block in section.blocks:
        if block is first_picture and is_continued:  # or it could stand between the pieces of a table
            yield r"\clearpage"
        if isinstance(block, Table | Picture) and block.caption and not pictures_in:
            yield rf"\input{{{'tables' if isinstance(block, Table) else 'figures'}/{block.name}}}"
            waiting += 1
            if waiting % _FLOATS == 0:
                yield r"\clearpage"
        else:
            yield _in_place(block, pictures_in)


def _in_place(block: Block, pictures_in: str) -> str:
    match block:
        case Headline():
            return _paragraph(block.sentence, block.label)
        case Fact(label, text):
            return _paragraph(text, label)
        case Table():
            return table(block)
        case Picture():
            if isinstance(content := block.image("pdf"), Reason):
                return _paragraph(content)
            graphic, caption = _graphic(block, pictures_in, 1), latex(block.caption)
            box = rf"\parbox[t]{{{0.96 * block.width:g}\linewidth}}{{{graphic}\par\small {caption}\medskip}}"
            return rf"\noindent{box}\hfil" if block.width <= 0.5 else rf"\par\noindent{box}\par"
    return _paragraph(block)


def _paragraph(text: Text, label: str = "") -> str:
    heading = rf"\textbf{{{latex(label)}}}\quad " if label else ""
    return rf"\par\noindent {heading}{latex(text)}\par\smallskip"


def _graphic(picture: Picture, folder: str, width: float) -> str:
    size = rf"width={width:g}\linewidth,height=0.8\textheight,keepaspectratio"
    return rf"\includegraphics[{size}]{{{folder}/{picture.name}.pdf}}"


def figure(picture: Picture) -> str:
    lines = [r"\begin{figure}[!htbp]", r"\centering", _graphic(picture, "figures", picture.width)]
    lines += [rf"\caption{{{latex(picture.caption)}}}", rf"\label{{fig:{picture.name}}}", r"\end{figure}", ""]
    return "\n".join(lines)


def table(given: Table) -> str:
    """Floats if it has a caption. Otherwise it stays in its place."""
    rows = printed(given)
    label = "\n" + rf"\label{{tab:{given.name}}}" if given.name else ""
    pieces: list[str] = []
    for block in _column_blocks(given, rows):
        columns = [given.columns[index] for index in block]
        narrowed = [row._replace(cells=[row.cells[index] for index in block]) for row in rows]
        for piece in _row_blocks(columns, narrowed):
            body = _tabular(given.stub, columns, piece)
            if not given.caption:
                pieces.append("\n".join([r"\begin{flushleft}", body, r"\end{flushleft}"]))
                continue
            caption = _CONTINUED if pieces else rf"\caption{{{latex(given.caption)}}}{label}"
            pieces.append("\n".join([r"\begin{table}[!htbp]", r"\centering", caption, body, r"\end{table}"]))
            pieces += [r"\clearpage"] if len(pieces) % (_FLOATS // 3 + 1) == _FLOATS // 3 else []
    return "\n".join(["% Needs \\usepackage{booktabs}, and graphicx to shrink if it is wide.", *pieces, ""])


def _size(text: Text) -> float:
    return sum(0.65 if char in _NARROW else 1.4 if char.isupper() or ord(char) > 127 else 1 for char in plain(text))


def _column_blocks(given: Table, rows: list[PrintedRow]) -> list[list[int]]:
    """As few as fit the page, about equally wide, with each group whole if it can be."""
    room = _WIDTH - sum(
        min(_STUB, max(map(_size, (heading, *(row.stub[index] for row in rows))))) + _GAP
        for index, heading in enumerate(given.stub)
    )

    def width(index: int) -> float:
        column, cells = given.columns[index], [row.cells[index] for row in rows]
        main = min(column.width, max(_size(cell.main) for cell in cells))
        rest = max(_size(cell.error) + len(cell.notes) for cell in cells)
        return max(main + rest, min(_size(column.title), _HEADING)) + _GAP

    groups: list[tuple[list[int], float]] = []
    for name, members in itertools.groupby(range(len(given.columns)), lambda index: given.columns[index].group):
        together = list(members)
        total = max(sum(map(width, together)), min(_size(name), _HEADING) + _GAP)
        groups += [(together, total)] if name and total <= room else [([index], width(index)) for index in together]

    def packed(limit: float) -> list[list[int]]:
        blocks: list[list[int]] = []
        used = math.inf
        for indices, size in groups:
            if used + size > limit:
                blocks.append([])
                used = 0.0
            blocks[-1] += indices
            used += size
        return blocks

    fewest = len(packed(room))
    return next(blocks for share in range(10, 21) if len(blocks := packed(room * share / 20)) == fewest)


def _height(columns: Sequence[Column], rows: Sequence[PrintedRow]) -> float:
    def lines(text: Text, width: int) -> int:
        size = min(_size(text), _LONGEST)
        return 1 if size <= width else math.ceil(1.15 * size / width)

    total = sum(0.5 + lines(panel, _NOTE_LINE) for panel in {row.panel for row in rows} if panel)
    for row in rows:
        cells = [lines(cell.main, column.width) for cell, column in zip(row.cells, columns, strict=True)]
        total += max(*cells, *(lines(text, _STUB) for text in row.stub))
    return total + sum(lines(note, _NOTE_LINE * 2 // 3) for note in lettered(rows))


def _row_blocks(columns: Sequence[Column], rows: list[PrintedRow]) -> Iterator[list[PrintedRow]]:
    """A panel is broken only if it alone is too long."""
    block: list[PrintedRow] = []
    for _, members in itertools.groupby(rows, lambda row: row.panel):
        panel = list(members)
        for run in [panel] if _height(columns, panel) <= _LINES else [[row] for row in panel]:
            if block and _height(columns, block + run) > _LINES:
                yield block
                block = []
            block += run
    yield block


def _boxed(text: Text, width: int, heading: bool = False) -> str:
    if len(plain(text)) > _LONGEST:
        text = f"{plain(text)[:_LONGEST]}… (cut short)"
    if _size(text) <= width:
        return latex(text)
    place, align = ("b", "centering") if heading else ("t", "raggedright")
    return rf"\parbox[{place}]{{{0.53 * width:.1f}em}}{{\{align}\strut {latex(text)}\strut}}"


def _tabular(stub: tuple[str, ...], columns: list[Column], rows: list[PrintedRow]) -> str:
    marks = lettered(rows)
    by_column = list(zip(*(row.cells for row in rows), strict=True))
    numeric = list(map(is_numeric, by_column))
    # Errors stand in a column of their own, so that both they and the numbers line up.
    spans = [1 + any(cell.error for cell in cells) for cells in by_column]
    layout = "l" * len(stub) + "".join(
        r"r@{\,}l" if span > 1 else "r" if right else "l" for span, right in zip(spans, numeric, strict=True)
    )

    def entry(cell: Printed, column: Column, span: int, right: bool) -> str:
        mark = rf"\textsuperscript{{{','.join(marks[note] for note in cell.notes)}}}" if cell.notes else ""
        if span > 1:
            return f"{latex(cell.main)} & {latex(cell.error)}{mark}"
        return _boxed(cell.main, column.width) + (
            rf"\rlap{{{mark}}}" if mark and right and len(cell.notes) < 2 else mark
        )

    lines = [r"\toprule", *_group_headings(len(stub), columns, spans)]
    titles = [_boxed(column.title, _HEADING, heading=True) for column in columns]
    titles = [
        rf"\multicolumn{{2}}{{c}}{{{title}}}" if span > 1 else title for title, span in zip(titles, spans, strict=True)
    ]
    lines += [" & ".join([*map(latex, stub), *titles]) + r" \\", r"\midrule"]
    for index, row in enumerate(without_repeats(rows)):
        if row.panel and (not index or row.panel != rows[index - 1].panel):
            lines += [r"\addlinespace"] if index else []
            lines.append(rf"\multicolumn{{{len(stub) + sum(spans)}}}{{l}}{{{_boxed(row.panel, 90)}}} \\")
        cells = itertools.starmap(entry, zip(row.cells, columns, spans, numeric, strict=True))
        lines.append(" & ".join([*(_boxed(text, _STUB) for text in row.stub), *cells]) + r" \\")
    notes = "\\par\n".join(rf"\textsuperscript{{{mark}}}\,{latex(note)}" for note, mark in marks.items())
    return "\n".join(
        [
            r"\footnotesize\setlength{\tabcolsep}{4.5pt}",
            r"\providecommand{\resizebox}[3]{#3}",  # without graphicx, a wide table keeps its size
            r"\sbox0{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{layout}}}",
            *lines,
            r"\bottomrule",
            r"\end{tabular}}}\edef\notewidth{\the\ifdim\wd0>0.6\linewidth\wd0\else\dimexpr0.6\linewidth\relax\fi}\usebox0",
            *([rf"\par\smallskip\parbox{{\notewidth}}{{\raggedright {notes}}}"] if notes else []),
        ]
    )


def _group_headings(before: int, columns: list[Column], spans: list[int]) -> list[str]:
    if not any(column.group for column in columns):
        return []
    cells, rules = [""] * before, []
    for group, members in itertools.groupby(zip(columns, spans, strict=True), lambda pair: pair[0].group):
        span = sum(span for _, span in members)
        cells.append(rf"\multicolumn{{{span}}}{{c}}{{{_boxed(group, _HEADING, heading=True)}}}")
        rules += [rf"\cmidrule(lr){{{before + 1}-{before + span}}}"] if group else []
        before += span
    return [" & ".join(cells) + r" \\", "".join(rules)]
