"""Show a command's sections, and write its files. A failure to write one does not cost the others."""

import argparse
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from .._version import VERSION
from ..documents import media
from ..documents.document import Document, Fact, Section, worded_for
from ..documents.record import as_json, record_of
from ..documents.terminal import as_text
from ..files.atomic import path_for_group
from ..likelihoods.errors import DataError, EstimateError, collecting, harmless
from ..likelihoods.notices import Notice, refusal, worded
from ..progress import working
from .arguments import by_group, is_writable, require_unused, require_writable

NOT_WRITTEN = refusal("not_written", "One output could not be written. The others were.")


def show(*sections: Section, details: bool = True) -> None:
    _print(worded_for("command", sections), details)


def _print(worded_sections: Iterable[Section], details: bool) -> None:
    if text := as_text(worded_sections, details):
        print(text, end="\n\n", flush=True)


def print_json(record: Any) -> None:
    print(as_json(worded_for("command", record)))


def print_error(text: str) -> None:
    print(f"lifebayes: error: {harmless(worded(text, 'command'))}", file=sys.stderr)


def add_report_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--details", action="store_true", help="also print the full tables, which a report always has")
    parser.add_argument(
        "--report",
        metavar="OUT.html",
        action="append",
        help="write all this as a page (.html), a workbook (.xlsx), LaTeX (.tex), .json or .txt; may be repeated",
    )


class Outputs:
    """Those of one command, which may cover several groups of --by."""

    def __init__(
        self, arguments: argparse.Namespace, inputs: Iterable[str | None] = (), save: str | None = None
    ) -> None:
        """The files' names are checked now, before any work that could be lost."""
        self.arguments, self.reports = arguments, list(dict.fromkeys(arguments.report or ()))
        self.records: dict[str | None, dict[str, Any]] = {}
        self.failures: list[Notice] = []
        paths, used = [*self.reports, *([save] if save else [])], list(inputs)
        for path in paths:
            require_unused(path, *used)
            used.append(path)
        for path in self.reports:
            media.require_a_medium(path)
        if paths and not any(map(is_writable, paths)):  # if any can be written, the work is worth doing
            require_writable(paths[0])

    def show(self, sections: Iterable[Section]) -> list[Section]:
        """Each is printed as soon as it is known."""
        shown = []
        for section in sections:
            shown.append(worded_for("command", section))
            if not self.arguments.json:
                _print(shown[-1:], self.arguments.details)
        return shown

    def write(self, document: Document, group: str | None = None, **files: tuple[str, Callable[[Path], None]]) -> None:
        """Write the reports, and any other `files`, each of which is a name and what writes it."""
        jobs = list(files.items())
        jobs += [("report", (name, partial(media.write, document))) for name in self.reports]
        written = []
        for kind, (name, write) in jobs:
            if self._attempt(write, path := self._path(name, group)):
                written.append((kind, str(path)))
        self.records[group] = record_of(document.sections)
        if written:
            self.records[group]["written"] = dict(written) | {"all": [path for _, path in written]}
        self.show([Section("Written", [Fact(kind.capitalize(), path) for kind, path in written])])

    def _attempt(self, write: Callable[[Path], None], path: Path) -> bool:
        try:
            with working(f"Writing {path.name}"), collecting() as cautions:
                write(path)
        except (DataError, EstimateError) as error:
            self.failures.append(error.notice)
            return False
        except Exception as error:  # a library's own fault, which must not cost the other outputs either
            self.failures.append(NOT_WRITTEN(f"Cannot write {path}: {error}."))
            return False
        for caution in cautions:
            print(harmless(f"lifebayes: {path}: {worded(caution, 'command')}"), file=sys.stderr)
        return True

    def _path(self, name: str, group: str | None) -> Path:
        """With --by, each group gets files of its own."""
        return Path(name) if group is None else path_for_group(name, len(self.records) + 1, group)

    def finish(self, unanswered: Iterable[Notice] = ()) -> int:
        """Print any JSON and the errors, and give the exit status."""
        if self.arguments.json:
            print_json({"version": VERSION, **by_group(self.records)})
        for error in (errors := [*unanswered, *self.failures]):
            print_error(error)
        return 2 if self.failures else int(bool(errors))
