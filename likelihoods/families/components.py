"""What all families that are built from others share, and how their parameters are laid side by side."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache

from ..codes import BAD_FAMILY
from ..errors import DataError, quoted
from ..logmath import Value
from .distribution import Component, Distribution, Parameter
from .formulas import Formula, Formulas


class Compound(Distribution):
    """A family that is built from others. Each kind is a subclass, which overrides what differs from a plain one."""

    def __repr__(self) -> str:
        typed = dict.fromkeys(leaf.family.formula for leaf in self.leaves if "=" in (leaf.family.spelling or ""))
        readings = "".join(f". Read as {formula}" for formula in typed if formula not in self.formula)
        return f"{self.name}, in {', '.join(self.names)}: {self.formula}{readings}"


@lru_cache(maxsize=256)
def renamed(family: Distribution, names: tuple[str, ...]) -> Distribution:
    """The same family, with these names for its parameters."""
    if names == family.names:
        return family
    new = dict(zip(family.names, names, strict=True))

    def other(name: str | None) -> str | None:
        return None if name is None else new[name]

    parameters = tuple(
        replace(p, name=new[p.name], power_of=other(p.power_of)).tuned(limit_over=other(p.tuning.limit_over))
        for p in family.parameters
    )
    inner = tuple(
        c._replace(family=renamed(c.family, tuple(names[at] for at in c.positions))) for c in family.components
    )
    return replace(
        family,
        parameters=parameters,
        proportional=other(family.proportional),
        start=tuple((new[name], value) for name, value in family.start),
        components=inner,
        recipe=(renamed, (family, names)),
    )


def side_by_side(
    labels: Sequence[str], families: Sequence[Distribution], shared: Collection[str] = (), anchored: bool = True
) -> tuple[tuple[Parameter, ...], tuple[Component, ...]]:
    """A parameter is named `label.name`, or plainly `name` if it is shared."""
    for name in shared:
        having = [p for family in families for p in family.parameters if p.name == name]
        if len(having) < 2:
            raise DataError(
                BAD_FAMILY(f"{quoted(name)} is not a parameter of two of these families, so it cannot be shared.")
            )
        if len({(p.lower, p.upper, p.time_power) for p in having}) > 1:
            raise DataError(
                BAD_FAMILY(f"{quoted(name)} means different things in these families, so it cannot be shared.")
            )
    parameters: dict[str, Parameter] = {}
    components = []
    for label, family in zip(labels, families, strict=True):
        own = renamed(family, tuple(name if name in shared else f"{label}.{name}" for name in family.names))
        for parameter in own.parameters:
            parameters.setdefault(parameter.name, parameter)
        components.append(Component(label, own, tuple(map(list(parameters).index, own.names)), anchored))
    return tuple(parameters.values()), tuple(components)


def within(component: Component) -> Formulas:
    """A component's formulas, as functions of the whole family's parameters."""
    law = component.family.law

    def timed(formula: Formula) -> Formula:
        return lambda first, *u: formula(first, *component.parameters_in(u))

    formulas = (law.log_pdf, law.log_hazard, law.log_survival, law.log_cumulative_hazard, law.log_time)
    log_pdf, log_hazard, log_survival, level, log_time = map(timed, formulas)

    def log_mean(*u: Value) -> Value:
        return law.log_mean(*component.parameters_in(u))

    summaries = law.summaries.through(component.parameters_in)
    found = Formulas(log_pdf, log_hazard, log_survival, level, log_time, log_mean, timed(law.log_reversed), summaries)
    if margin := law.final_margin:
        found = replace(found, final_margin=lambda *u: margin(*component.parameters_in(u)))
    if final := law.final_level:
        return replace(found, final_level=lambda *u: final(*component.parameters_in(u)))
    return found
