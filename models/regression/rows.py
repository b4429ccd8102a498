"""Rows that each have their own parameters."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...likelihoods import logmath as lm
from ...likelihoods.conditions import spelled
from ...likelihoods.families.formulas import Formulas, Point
from ...likelihoods.rows import FAILED_KINDS, TRUNCATING_KINDS, Block, Location, Rows, log_contribution
from .rule import Regression

_TILE = 40_000  # elements evaluated at once
_NEWTON_STEPS = 8
_RIDGE = 0.3  # in failures: keeps a pilot slope finite where every failure came under one condition


@dataclass(frozen=True, eq=False)
class RegressionRows(Rows):
    """Each block's `source` says which row of the rule's conditions each of its rows has."""

    rule: Regression = field(kw_only=True)
    cause: int | None = field(default=None, kw_only=True)  # the one whose rows these are, after `of_cause`

    def of_cause(self, index: int) -> "RegressionRows":
        return RegressionRows(super().of_cause(index).blocks, self.group_size, rule=self.rule, cause=index)

    def take(self, index: np.ndarray) -> "RegressionRows":
        return RegressionRows(super().take(index).blocks, self.group_size, rule=self.rule)

    @lm.quietly
    def log_likelihood(self, law: Formulas, u: Point) -> np.ndarray:
        """`u` is the model's whole vector, and the rule supplies the formulas."""
        size, points = next((value.shape for value in u if np.ndim(value) == 2), (self.size, 1))
        total, law, log_group = np.zeros((size, points)), self.rule.row_family.law, math.log(self.group_size)
        for kind, block in self.blocks.items():
            assert block.source is not None
            row_step = min(len(block.source), _TILE // min(points, 8))
            point_step = min(points, _TILE // row_step)
            batch_step = max(1, _TILE // (row_step * point_step))
            for b in range(0, size, batch_step):
                members = slice(b, b + batch_step)
                for p in range(0, points, point_step):
                    tile = members, slice(p, p + point_step)
                    some = tuple(value[tile] if np.ndim(value) == 2 else value for value in u)
                    for r in range(0, len(block.source), row_step):
                        rows = slice(r, r + row_step)
                        log_times = tuple(log_t[members, None, rows] for log_t in self.log_times[kind])
                        cause = None if block.cause is None else block.cause[members, None, rows]
                        own = self.rule.by_row(some, block.source[rows])
                        terms = log_contribution(kind, law, log_times, own, log_group, cause)
                        terms = self.unpadded(kind, terms, block.count[members, None, rows])
                        total[tile] += (terms @ block.count[members, rows, None])[..., 0]
        return total

    @cached_property
    def _slopes(self) -> list[tuple[int, float]]:
        """The predictors that stretch time, by index, each with the stretch that a unit of it gives."""
        family, found = self.rule.family, []
        scale = family.scale_index
        if self.cause is not None:
            own = family.components[self.cause]
            scale = None if own.family.scale_index is None else own.positions[own.family.scale_index]
        for index, predictor in enumerate(self.rule.predictors):
            if predictor.position is None:
                if predictor.cause in (None, self.cause):
                    found.append((index, 1.0))
            elif predictor.position == scale and not family.parameters[predictor.position].power_of:
                found.append((index, 1 / family.parameters[predictor.position].time_power))
        return found

    @cached_property
    def pilot(self) -> dict[int, np.ndarray]:
        """Rough (batch, 1) working coefficients, by position. Those of one cause come from its own failures."""
        rough, common = self._own_pilot(), {index for index, _ in self._slopes}
        for cause in range(len(self.rule.family.causes)) if self.cause is None and self.has_causes else ():
            own = self.of_cause(cause)
            for index in {index for index, _ in own._slopes} - common:
                rough |= {position: own.pilot[position] for position in self.rule.predictors[index].coefficients}
        return rough

    def _own_pilot(self) -> dict[int, np.ndarray]:
        """By least squares on the log failure times."""
        rule = self.rule
        rough = {position: np.zeros((self.size, 1)) for position in rule.positions}
        kinds = [kind for kind in self.blocks if kind in FAILED_KINDS]
        positions = [position for index, _ in self._slopes for position in rule.predictors[index].coefficients]
        free = [i for i, position in enumerate(positions) if position not in rule.known]
        rough |= {position: np.full((self.size, 1), value) for position, value in rule.known.items()}
        if not kinds or not free:
            return rough
        if rule.conditions.steps > 1:
            return self._pilot_for_steps(rough)
        source = np.concatenate([self.blocks[kind].source for kind in kinds])  # type: ignore[arg-type]
        count = np.hstack([self.blocks[kind].count for kind in kinds])
        log_t = np.hstack([self.log_times[kind][-1] for kind in kinds]) - self._stretch(rough, source)[..., 0]
        columns = [f * rule.bases[index][: len(rule.predictors[index].columns), source, 0] for index, f in self._slopes]
        x = np.vstack([np.ones(len(source)), np.vstack(columns)[free]])
        weighted = x * count[:, None]
        normal = weighted @ x.T + np.diag([1e-9] + [_RIDGE] * len(free))
        solved = np.linalg.solve(normal, weighted @ log_t[..., None])[:, 1:]
        return rough | {positions[i]: solved[:, column] for column, i in enumerate(free)}

    def _pilot_for_steps(self, rough: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        """Here a time belongs to no one condition, so the rough fit is that of a constant hazard in each step."""
        rule, kinds = self.rule, [kind for kind in self.blocks if kind not in TRUNCATING_KINDS]
        life = next((rule.predictors[index] for index, _ in self._slopes if rule.predictors[index].is_life), None)
        if life is None or not (free := [p for p in life.coefficients if p not in rule.known]):
            return rough
        source = np.concatenate([self.blocks[kind].source for kind in kinds])  # type: ignore[arg-type]
        count = np.hstack([self.blocks[kind].count for kind in kinds])[..., None]
        spent = self._spent(np.hstack([self.blocks[kind].times[-1] for kind in kinds]), source)
        failed = np.hstack([self.blocks[kind].count * (kind != "right") for kind in kinds])[..., None]
        failed = failed * (np.arange(spent.shape[2]) == (spent > 0).sum(axis=2, keepdims=True) - 1)
        basis = rule.bases[rule.predictors.index(life)]
        x = basis[np.subtract(free, life.first)][:, source].reshape(len(free), -1)
        failed, total = failed.reshape(self.size, -1), failed.sum(axis=(1, 2))[:, None]
        for _ in range(_NEWTON_STEPS):
            expected = (count * spent * np.exp(-self._stretch(rough, source))).reshape(self.size, -1)
            expected *= total / expected.sum(axis=1, keepdims=True)
            centred = x - (expected @ x.T / np.maximum(total, 1))[..., None]
            now = np.hstack([rough[position] for position in free])
            information = (centred * expected[:, None]) @ centred.mT + _RIDGE * np.eye(len(free))
            step = np.linalg.solve(information, ((expected - failed) @ x.T - _RIDGE * now)[..., None])[..., 0]
            rough = rough | dict(zip(free, (now + step.clip(-1, 1)).T[..., None], strict=True))
        return rough

    def _spent(self, time: np.ndarray, source: np.ndarray) -> np.ndarray:
        """The (batch, rows, steps) time spent in each step."""
        return np.diff(np.minimum(time[..., None], self.rule.conditions.start[source]), append=time[..., None])

    def _stretch(self, coefficients: dict[int, np.ndarray], source: np.ndarray) -> np.ndarray:
        """The (batch, rows, steps) log stretch of time, without batch effects."""
        total = np.zeros((self.size, len(source), self.rule.conditions.steps))
        for index, factor in self._slopes:
            weights = [*(coefficients[p] for p in self.rule.predictors[index].coefficients), np.ones((self.size, 1))]
            basis = self.rule.bases[index][: len(weights), source]
            total += factor * (np.hstack(weights) @ basis.reshape(len(weights), -1)).reshape(total.shape)
        return total

    @cached_property
    @lm.quietly
    def at_centre(self) -> Rows:
        """The rows as the pilot says that they would have been at the centre of the conditions."""
        blocks = {}
        for kind, block in self.blocks.items():
            assert block.source is not None
            pace = np.exp(-self._stretch(self.pilot, block.source))
            if self.rule.conditions.steps == 1:
                times = tuple(time * pace[..., 0] for time in block.times)
            else:
                times = tuple((self._spent(time, block.source) * pace).sum(axis=2) for time in block.times)
            blocks[kind] = Block(times, block.count, cause=block.cause)
        return Rows(blocks, self.group_size)

    @cached_property
    def location(self) -> Location:
        return self.at_centre.location


def level_without_failures(rule: Regression, rows: Rows) -> str:
    """A level of a factor at which a single sample has no failure, in words; empty if there is none."""
    sources = [
        b.source[b.count[0] > 0] for kind, b in rows.blocks.items() if kind in FAILED_KINDS and b.source is not None
    ]
    failed = np.concatenate([np.zeros(0, int), *sources])
    for name in sorted(rule.factors):
        values = rule.conditions.columns[name]
        if empty := set(values[rule.met].tolist()) - set(values[failed].ravel().tolist()):
            return f"{name} = {spelled(min(empty))}"
    return ""
