"""The views, in the order in which they are brought up to date."""

from functools import partial

from ..fields import DECISIONS, OF_THE_DATA, OF_THE_FIT
from . import answer, check, data, decide, files, model, prior
from .view import View

_OF_ALL = (*OF_THE_FIT, *DECISIONS, "take")
_VIEWS = (
    View("data", "data", OF_THE_DATA, data.table),
    View("answer", None, OF_THE_FIT, answer.answer, shows_the_kept=True),
    View("curves", "prior", OF_THE_FIT, prior.curves, shows_the_kept=True),
    View("columns", "model", OF_THE_DATA, model.columns),
    View("ranges", "prior", (*OF_THE_DATA, "prior.known"), prior.ranges),
    View("warnings", None, OF_THE_FIT, answer.warnings),
    View("ranking", "model", OF_THE_DATA, model.ranking),
    View("evidence", "model", OF_THE_FIT, model.evidence),
    View("check", "check", OF_THE_FIT, check.check, waits_to_be_asked=True),
    *(View(name, "decide", (*OF_THE_FIT, name), partial(decide.decision, name)) for name in DECISIONS),
    View("scripts", "take", _OF_ALL, files.scripts),
    *(View(name, "take", _OF_ALL, partial(files.file, name), waits_to_be_asked=True) for name in files.FILES),
)
VIEWS = {view.name: view for view in _VIEWS}
