"""One browser tab: its entries, what it shows, and the thread that keeps the one up with the other."""

import secrets
import threading
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from ..figures.curves import Chart
from ..files.reading.codes import UNREADABLE_FILE
from ..files.reading.findings import Findings
from ..likelihoods.errors import collecting, quoted
from ..progress import unwatched
from . import edits, markup, sources
from .errands import SAMPLING, Cancelled, Errands, Pending, as_failure
from .fields import DEFAULTS, Fault, under
from .sources import Entries, Source
from .views.listing import VIEWS
from .views.view import Shown, View
from .work import Kept, Memory, Work

_NOTICED = 0.1  # seconds; after quicker work the curves follow the answer, even if the slider has moved on
Status = Literal["current", "stale", "pending", "cancelled", "blocked", "idle"]
_OF_ONE_FILE = (
    "prior.known.B10",
    "prior.low.B10",
    "prior.high.B10",
    "read.",
    "model.formula",
    "model.groups",
    "model.part",
    "model.use.",
    "prior.given",
)


@dataclass(frozen=True)
class State:
    source: Source | None = None
    entries: Entries = field(default_factory=lambda: DEFAULTS)
    step: str = "data"
    kept: Kept | None = None
    asked: dict[str, Hashable] = field(default_factory=dict)  # views that wait to be asked, and what for

    def edited(self, changes: Entries) -> "State":
        """The first change counts as the latest edit."""
        rest = {name: text for name, text in self.entries.items() if name not in changes}
        return replace(self, entries=rest | dict(reversed(list(changes.items()))))

    def with_source(self, source: Source, afresh: bool = False) -> "State":
        """The family, the questions and any prior but B10's range carry over, unless the data bring their own model."""
        afresh = afresh or bool(source.problem or (self.source and self.source.problem))
        kept = {} if afresh else {n: text for n, text in self.entries.items() if not n.startswith(_OF_ONE_FILE)}
        return State(source, {**DEFAULTS, **kept, **source.entries}, self.step)

    def key_of(self, view: View) -> Hashable:
        kept = self.kept if view.shows_the_kept else None
        return self.source, frozenset(under(self.entries, *view.depends_on).items()), kept


@dataclass(frozen=True)
class Outcome:
    """Of the last try at a view. Where that gave nothing to show, the earlier `shown` stays, out of date."""

    key: Hashable
    status: Status
    shown: Shown
    fault: Fault | None = None


class Tab:
    def __init__(self, state: State, earlier: "Tab | None", on_change: Callable[[], None]) -> None:
        """After a reload, it starts from a copy of the `earlier` tab."""
        self.name, self.on_change = secrets.token_hex(8), on_change
        self.state: State = earlier.state if earlier else state
        self.outcomes: dict[str, Outcome] = {}
        self.memory: Memory = {}
        self.errands = Errands(self._errand_moved)
        self.source_fault: Fault | None = None
        self.lock, self.wake = threading.RLock(), threading.Event()
        if earlier:
            self.outcomes = {name: each for name, each in earlier.outcomes.items() if each.status != "pending"}
            self.errands.ended = dict(earlier.errands.ended)
        self.wake.set()
        threading.Thread(target=self._keep_up, daemon=True).start()

    def close(self) -> None:
        self.errands.close()
        self.wake.set()

    def act(self, action: dict[str, Any]) -> None:
        """Do what a control of the page asks."""
        with self.lock:
            self._act(action)

    def _act(self, action: dict[str, Any]) -> None:
        state, found = self.state, self._findings()
        match action:
            case {"do": "enter", "entries": dict(changes)}:
                self._become(state.edited(changes))
            case {"do": "step", "step": str(step)}:
                self._become(replace(state, step=step))
            case {"do": "paste", "value": str(text)}:
                self.open(lambda: sources.pasted(text))
            case {"do": "example", "value": str(name)}:
                self.open(lambda: sources.example(name), afresh=True)
            case {"do": "choose", "options": dict(options)}:
                self._become(state.edited(edits.chosen(state.entries, options)))
            case {"do": "role", "column": int(position), "value": str(role)} if found.columns:
                self._become(state.edited(edits.with_role(state.entries, found, position, role)))
            case {"do": "meaning", "status": str(status), "value": str(meaning)}:
                self._become(state.edited(edits.with_meaning(state.entries, found, status, meaning)))
            case {"do": "row", "row": int(number), "value": str(ticked)}:
                self._become(state.edited(edits.with_row(state.entries, number, bool(ticked))))
            case {"do": "read afresh"}:
                self._become(state.edited(dict.fromkeys(under(state.entries, "read"), "")))
            case {"do": "unsent", "name": str(name)}:
                self.source_fault = Fault("upload", UNREADABLE_FILE(f"{quoted(name)} did not arrive. Choose it again."))
            case {"do": "keep"} if all(self.status_of(VIEWS[name]) == "current" for name in ("answer", "curves")):
                answer, curves = (self.outcomes[name].shown for name in ("answer", "curves"))
                self._become(replace(state, kept=Kept(answer.about, answer.headlines, curves.charts)))
            case {"do": "forget"}:
                self._become(replace(state, kept=None))
            case {"do": "run", "view": str(name)}:
                self._run(VIEWS[name])
            case {"do": "cancel", "view": str(name)}:
                self.errands.cancel(name)
                self._errand_moved()

    def open(self, make: Callable[[], Source], afresh: bool = False) -> None:
        try:
            with collecting(), unwatched():
                source = make()
        except Exception as error:
            self.source_fault = Fault("upload", as_failure(error).notice)
            return self.on_change()
        with self.lock:
            self.source_fault, self.outcomes = None, {}
            self._become(self.state.with_source(source, afresh))

    def _findings(self) -> Findings:
        """Those of the table on the screen."""
        return self.outcomes["data"].shown.findings if "data" in self.outcomes else Findings()

    def _run(self, view: View) -> None:
        """Whatever was cancelled or failed is tried again, and the sampling that it needs."""
        for name in (view.name, SAMPLING):
            self.errands.allow_again(name)
        for name, outcome in self.outcomes.items():
            if outcome.status in ("cancelled", "blocked"):
                self.outcomes[name] = replace(outcome, status="stale")
        self._become(replace(self.state, asked=self.state.asked | {view.name: self.state.key_of(view)}))

    def _become(self, state: State) -> None:
        for view in VIEWS.values():
            if view.waits_to_be_asked and state.key_of(view) != self.state.key_of(view):
                self.errands.abandon(view.name)
        self.state = state
        self._errand_moved()

    def _errand_moved(self) -> None:
        self.wake.set()
        self.on_change()

    def status_of(self, view: View) -> Status:
        """It is "stale" until its turn comes, "pending" on an errand, and "blocked" by a fault."""
        state, outcome = self.state, self.outcomes.get(view.name)
        if outcome and outcome.key == state.key_of(view):
            return outcome.status
        is_asked = not view.waits_to_be_asked or state.asked.get(view.name) == state.key_of(view)
        return "stale" if state.source and is_asked else "idle"

    def _keep_up(self) -> None:
        """Each round works on the entries as they stand, so moves that came in between are never computed."""
        while self.wake.wait() and not self.errands.is_closed:
            self.wake.clear()
            state, started = self.state, time.monotonic()
            for view in VIEWS.values():
                goes_with_the_answer = view.name == "curves" and time.monotonic() - started < _NOTICED
                if self.state is not state and not goes_with_the_answer:
                    break
                if view.step in (None, state.step) and self.status_of(view) in ("stale", "pending"):
                    self._make(view, state)
        self.memory.clear()

    def _make(self, view: View, state: State) -> None:
        if state.source is None:
            return
        earlier, fault = self.outcomes.get(view.name), None
        status: Status = "current"
        shown = earlier.shown if earlier else Shown()
        try:
            with collecting(), unwatched():
                shown = view.make(Work(state.source, state.entries, self.memory, self.errands, state.kept))
        except Pending:
            status = "pending"
        except Cancelled:
            status = "cancelled"
        except Fault as error:
            status, fault = "blocked", error
        except Exception as error:
            status, fault = "blocked", Fault(f"view.{view.name}", as_failure(error).notice)
        with self.lock:
            if self.state.source is state.source:
                self.outcomes[view.name] = Outcome(state.key_of(view), status, shown, fault)
        self.on_change()

    def file(self, name: str) -> tuple[str, bytes] | None:
        """The data, or a view's file while that is current."""
        if name == "data":
            return (source.name, source.content) if (source := self.state.source) and source.content else None
        is_current = name in VIEWS and self.status_of(VIEWS[name]) == "current"
        return self.outcomes[name].shown.file if is_current else None

    def picture(self) -> tuple[dict[str, Any], Mapping[str, Chart]]:
        """All that the page shows, and its curves."""
        with self.lock:
            state, outcomes = self.state, dict(self.outcomes)
            statuses = {name: self.status_of(view) for name, view in VIEWS.items()}
        faults = [each.fault for name, each in outcomes.items() if each.fault and statuses[name] == "blocked"]
        faults += [self.source_fault] if self.source_fault else []
        slots = {slot: html for outcome in outcomes.values() for slot, html in outcome.shown.slots.items()}
        slots |= {f"fault:{fault.name}": markup.notice(fault.notice) for fault in faults}
        for name, status in statuses.items():
            errand, fault = self.errands.running.get(name), outcomes[name].fault if name in outcomes else None
            has_old = name in outcomes and bool(outcomes[name].shown.slots)
            slots[f"status:{name}"] = markup.part("status", name, status, errand and errand.stage, fault, has_old)
        charts = outcomes["curves"].shown.charts if "curves" in outcomes else {}
        return {
            "tab": self.name,
            "step": state.step,
            "source": state.source and {"name": state.source.name, "kind": state.source.kind},
            "hasModel": bool(state.source and state.source.problem),
            "entries": state.entries,
            "statuses": statuses,
            "slots": slots,
        }, charts
