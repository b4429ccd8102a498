"""What a view is, and what it gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from ...documents.document import Headline
from ...figures.curves import Chart
from ...files.reading.findings import Findings
from ..work import Work


@dataclass(frozen=True, eq=False)
class Shown:
    slots: Mapping[str, str] = field(default_factory=dict)  # HTML, by where it goes in the page
    charts: Mapping[str, Chart] = field(default_factory=dict)
    file: tuple[str, bytes] | None = None  # a name and its content, to be downloaded
    findings: Findings = field(default_factory=Findings)  # which the table's menus refer to
    headlines: Mapping[tuple[str, str], Headline] = field(default_factory=dict)  # in case the answer is kept
    about: str = ""


@dataclass(frozen=True)
class View:
    name: str
    step: str | None  # on which it is seen, and so worked out; None for every step
    depends_on: tuple[str, ...]  # the fields, by the first part of their names
    make: Callable[[Work], Shown]
    waits_to_be_asked: bool = False
    shows_the_kept: bool = False
