"""What every fit offers, whatever its method."""

from abc import abstractmethod
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from ..analytic.methods.quadrature import Quadrature
from ..likelihoods import checks
from ..likelihoods.designs.base import Design
from ..likelihoods.families.formulas import Point
from ..models.answers import raise_if_failed
from ..models.losses import as_loss
from ..models.targets import Quantity, Target, one_or_many
from ..output.text import Printable, Section, data_frame, or_reason
from ..output.units import unit_of
from ..predictions import prediction
from ..predictions.prediction import Prediction
from .engines import deterministic

if TYPE_CHECKING:
    import pandas as pd

    from ..model import Model


class Fit(Printable):
    """The result of `Model.fit`. A question with no answer raises `EstimateError`."""

    def __init__(self, model: "Model", method: str, engine: Any, removal_engine: Any = None) -> None:
        raise_if_failed(engine.failure)
        self.model, self.method = model, method
        self.seed: int | None = None
        self.warnings: tuple[str, ...] = ()
        self._options: dict[str, Any] = {}
        self._engine, self._removal_engine = engine, removal_engine

    def _route(self, target: Any) -> tuple[Any, Quantity]:
        """The engine that answers for a target, and the target bound to the model."""
        target, is_removal = self.model._target(target)
        if is_removal and self._removal_engine is None:
            assert self.model._removal is not None
            self._removal_engine = deterministic(self.method, self.model._removal, None)
        engine = self._removal_engine if is_removal else self._engine
        return engine, engine.quantity(target)

    def estimate(self, target: Any, loss: Any = "squared") -> float:
        """The estimate of a target. The loss makes no difference to a maximum-likelihood fit."""
        engine, quantity = self._route(target)
        return engine.estimate(quantity, as_loss(loss)).one()

    @abstractmethod
    def interval(self, target: Any, level: float = 0.95, kind: str | None = None) -> tuple[float, float]: ...

    @abstractmethod
    def _title(self, level: str) -> str: ...

    @abstractmethod
    def _row(self, target: Target, level: float) -> dict[str, Any]: ...

    @abstractmethod
    def _points(self) -> tuple[Point, np.ndarray]:
        """Flat arrays of parameter values in log space, and their weights."""

    def summary(self, targets: Any = None, level: float = 0.95, losses: Any = ()) -> "pd.DataFrame":
        """A row for each target, with a column for each further loss. A cell with no answer holds the reason."""
        level, parsed = checks.probability(level, "level"), [as_loss(loss) for loss in one_or_many(losses)]
        rows = []
        for target in self.model._targets(targets):
            more = {str(loss): or_reason(self.estimate, target, loss) for loss in parsed}
            rows.append({"target": target.name, **self._row(target, level), **more})
        return data_frame(rows, index="target")

    def predict_life(self, level: float = 0.95, *, age: float = 0.0) -> Prediction:
        """The life of a new unit, or the remaining life of one that has survived to `age`."""
        return prediction.life(self.model.family, *self._points(), age, level)

    def predict_failures(
        self, period: float, level: float = 0.95, *, ages: Any = None, count: Any = None
    ) -> Prediction:
        """How many of the sample's survivors, or of units of these `ages`, fail within a further `period`."""
        if ages is None:
            running = self.model.sample.upper == np.inf
            ages, count = self.model.sample.lower[running], self.model.sample.count[running]
        grid = self._engine.resolved_grid() if isinstance(self._engine, Quadrature) else None
        return prediction.failures(self.model.family, *self._points(), ages, count, period, level, grid)

    def predict_test(self, design: Design, j: int | None = None, level: float = 0.95) -> Prediction:
        """The time of the `j`-th timed failure of a future progressive test; by default its last."""
        return prediction.future_failure(self.model.family, *self._points(), design, j, level)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the sample, model, prior and draws to a NetCDF file, which `lb.load` and ArviZ open."""
        from ..files.storage import save

        save(self, path)

    def report(
        self, path: str | PathLike[str], *, times: Any = (), targets: Any = (), level: float = 0.95, title: str = ""
    ) -> None:
        """Write one self-contained HTML page, with the reliability at each of `times`."""
        from ..output.report import write_report

        write_report(self, path, times=times, targets=targets, level=level, title=title)

    def _facts(self) -> list[tuple[str, str]]:
        return []

    def _section(self, targets: Any = None, level: float = 0.95, losses: Any = ()) -> Section:
        title = self._title(f"{100 * level:g}%")
        table, units = self.summary(targets, level, losses), list(map(self._unit, self.model._targets(targets)))
        return Section(title, self._facts(), table.assign(unit=units) if any(units) else table)

    def _unit(self, target: Target) -> str:
        return unit_of(target, self.model.family._parameters, self.model.sample.time_unit)

    def _sections(self) -> list[Section]:
        results = self._section()
        cautions = [Section("Warnings", notes=self.warnings)] if self.warnings else []
        return [Section("Model", self.model._facts(self.method not in ("mle", "amle"))), results, *cautions]
