"""One open page as a Bokeh document: what the browser sends goes to its tab, and what changes there goes back."""

import json
from collections.abc import Callable
from typing import Any

from bokeh.core.properties import String
from bokeh.document import Document
from bokeh.model import DataModel

from ..files.reading.formats.sources import MAX_BYTES
from ..files.reading.options import LAYOUTS
from ..likelihoods import datasets
from ..likelihoods.families.builtin import registry
from . import markup
from .charts import LivePlot
from .fields import COLUMN_ROLES
from .sources import EXAMPLES
from .tab import Tab
from .views.prior import BELIEFS

OpenTab = Callable[[str | None, Callable[[], None]], Tab]  # from the tab before a reload, and what to call on a change
_BUILT = ("shifted(weibull)", "limited(weibull)", "mixture(weibull, weibull)", "competing(weibull, weibull)")


class Wire(DataModel):
    """JSON, each way."""

    to_server = String()
    to_page = String()


class Session:
    def __init__(self, document: Document, open_tab: OpenTab, nonce: str) -> None:
        self.document, self.open_tab, self.wire = document, open_tab, Wire(name="wire")
        self.tab: Tab | None = None
        self.sent: dict[str, str] = {}  # each slot's HTML, so that only what changed is sent again
        self.heard, self.told, self.is_due = 0, 0, False
        self.plots = {name: LivePlot(name, ("posterior", "prior", "likelihood", "kept")) for name in BELIEFS}
        self.plots["band"] = LivePlot("band", ("first data", "second data", "kept", "second", "first"))
        for root in (self.wire, *(each.plot for each in self.plots.values())):
            document.add_root(root)
        document.config.update(reconnect_session=False, notify_connection_status=False, notifications=None)
        document.title, document.template = "lifebayes", markup.TEMPLATES.get_template("page.html")
        document.template_variables.update(
            nonce=nonce,
            families=[*registry(), *_BUILT],
            examples=EXAMPLES,
            papers=list(datasets.catalogue()),
            layouts=LAYOUTS,
            column_roles=COLUMN_ROLES,
            most_bytes=MAX_BYTES,
        )
        self.wire.on_change("to_server", self._hear)
        document.on_session_destroyed(lambda _: self.tab and self.tab.close())

    def _hear(self, name: str, old: str, new: str) -> None:
        action: dict[str, Any] = json.loads(new)
        self.heard = action["number"]
        self._changed()  # which takes effect after this, even if this fails
        if self.tab is None:
            self.tab = self.open_tab(action.get("before"), self._changed)
        else:
            self.tab.act(action)

    def _changed(self) -> None:
        """From any thread. Only the server's own may touch the document."""
        if not self.is_due and not (self.tab and self.tab.errands.is_closed):
            self.is_due = True
            self.document.add_next_tick_callback(self._tell)

    def _tell(self) -> None:
        self.is_due = False
        if self.tab is None:
            return
        picture, charts = self.tab.picture()
        for name, plot in self.plots.items():
            plot.show(charts.get(name))
        if self.told:  # they may be long, and only a reloaded page lacks them
            picture["entries"] = {name: text for name, text in picture["entries"].items() if name != "pasted.cells"}
        slots = dict.fromkeys(self.sent, "") | picture["slots"]
        changed = {slot: html for slot, html in slots.items() if html != self.sent.get(slot, "")}
        self.sent, self.told = slots, self.told + 1
        self.wire.to_page = json.dumps(picture | {"slots": changed, "heard": self.heard, "number": self.told})
