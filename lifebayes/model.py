"""A sample, a family and a prior: everything that can be fitted."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .analytic.proportional import MleBounds, kim_bounds
from .analytic.survey import Survey
from .fits.engines import method_name
from .likelihoods import logmath as lm
from .likelihoods.designs.progressive import Binomial
from .likelihoods.errors import DataError, quoted, unknown
from .likelihoods.families.distribution import Family, Params
from .likelihoods.observations import Sample
from .models import first_default
from .models.posterior import Posterior
from .models.priors import Prior
from .models.removals import removal_rows, split_prior
from .models.specification import Specification
from .models.targets import Target, as_target, as_targets
from .output.text import Printable, Section

if TYPE_CHECKING:
    import pandas as pd


class Model(Printable):
    """A lifetime family fitted to a sample, under a prior.

    `prior` maps a parameter (or one `quantile(p)` or `reliability(t)`) to its prior; a parameter
    left out gets a weakly informative default. `fixed` maps parameters to known values. A prior on
    `p` says that the sample's removals were binomial.
    """

    def __init__(
        self, sample: Sample, family: str | Family, prior: Any = None, fixed: Mapping[str, float] | None = None
    ) -> None:
        if not isinstance(sample, Sample):
            raise DataError(
                f"A model needs a Sample first, not {quoted(sample)}. Use lb.Sample.progressive, "
                "lb.Sample.censored or lb.read."
            )
        self.family = Family.named(family)
        self._first_default = False  # true of a model saved by the first release
        priors, self._removal_specification = split_prior(self.family, prior, isinstance(sample.design, Binomial))
        self.sample = sample._with_binomial_removals() if self._removal_specification else sample
        self._specification = Specification.checked(self.family, priors, fixed)

    @property
    def fixed(self) -> dict[str, float]:
        return dict(self._specification.fixed)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters."""
        return self._specification.free + ("p",) * bool(self._removal_specification)

    @property
    def prior(self) -> dict[str, Prior]:
        """The priors in force, defaults included."""
        priors: dict[str, Prior] = {}
        for survey in filter(None, (self._survey, self._removal)):
            pairs = zip(survey.posterior.slots, survey.posterior.priors, strict=True)
            priors |= {slot.name: prior for slot, prior in sorted(pairs, key=lambda pair: pair[0].position) if prior}
        return priors

    def fit(self, method: str = "nuts", **options: Any) -> Any:
        """Fit by one method and return its `Fit`.

        `nuts` takes `seed`, `draws`, `tune`, `chains`, `target_accept`, `sampler` ("nutpie" or "pymc")
        and `progress`. `importance` takes `seed`, `draws` and `proposal` ("student" or "sultan").
        """
        from .fits.dispatch import fit

        return fit(self, method_name(method), options)

    def loglik(self, params: Params) -> float:
        """The lifetimes' log-likelihood, without combinatorial constants."""
        return float(self.sample._rows.log_likelihood(self.family._law, self._point(params))[0, 0])

    @lm.quietly
    def log_posterior(self, params: Params) -> float:
        """`loglik` plus the log prior density of the lifetimes' parameters."""
        posterior = self._survey.posterior
        z = posterior.encode(self._point(params))
        return float(posterior.log_natural_density(z)[0, 0]) if np.isfinite(z).all() else -np.inf

    def to_pymc(self, within: Any = None, *, name: str = "", parameters: Mapping[str, Any] | None = None) -> Any:
        """A `pm.Model` whose likelihood is the Potential "likelihood": a new one, or your own given as `within`.

        `name` prefixes the variables, as in "lot_a::shape", so that one PyMC model can hold several samples.
        `parameters` maps names to scalar variables of your own, which take the place of those priors.
        """
        from .models.sampling import pymc_model

        for key, variable in (parameters or {}).items():
            if key not in self.parameters:
                raise unknown("free parameter", key, self.parameters)
            if np.ndim(variable):
                raise DataError(f"The variable for {key} must be a scalar. Index it, as in scales[0].")
        if parameters and within is None:
            raise DataError("Give the PyMC model that holds these variables too: to_pymc(my_model, parameters=...).")
        lifetimes, removal = self._survey.straightened().posterior, self._removal.posterior if self._removal else None
        return pymc_model.build(lifetimes, removal, within=within, name=name, supplied=parameters)

    def crosscheck(
        self, targets: Any = None, losses: Any = "squared", methods: Any = None, *, nuts: Any = None, **options: Any
    ) -> "pd.DataFrame":
        """Each method beside NUTS, for each target and loss. `options` go to NUTS.

        `nuts` is a NUTS fit to reuse, or False to check against quadrature alone.
        """
        from .checking.crosscheck import crosscheck

        return crosscheck(self, targets, losses, methods, nuts, options)

    def goodness_of_fit(self, replicates: int = 999, seed: int | None = None) -> "pd.DataFrame":
        """Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling tests, with p-values from replaying the design."""
        from .checking.goodness import goodness_of_fit

        return goodness_of_fit(self, replicates, seed)

    def sensitivity(self, priors: Any = None, targets: Any = None, level: float = 0.95) -> "pd.DataFrame":
        """The posterior under this prior and others: a dict of named priors, or by default the weak ones."""
        from .checking.sensitivity import sensitivity

        return sensitivity(self, priors, targets, level)

    def mle_bounds(self) -> MleBounds:
        """Kim (2006)'s explicit bounds on the MLE, and one false-position step between them."""
        return kim_bounds(self._survey.posterior)

    @cached_property
    def _survey(self) -> Survey:
        return Survey(Posterior(self._specification, self.sample._rows))

    @cached_property
    def _removal(self) -> Survey | None:
        specification = self._removal_specification
        return Survey(Posterior(specification, removal_rows(self._removed))) if specification else None

    @property
    def _removed(self) -> Any:
        return None if self.sample.removed is None else np.array([self.sample.removed])

    def _point(self, params: Params) -> Any:
        return self.family._one_point({**self.fixed, **params} if isinstance(params, Mapping) else params)

    def _targets(self, targets: Any) -> list[Target]:
        return as_targets(self.parameters if targets is None else targets, self._names)

    @property
    def _names(self) -> tuple[str, ...]:
        return self.family.parameters + ("p",) * bool(self._removal_specification)

    def _target(self, target: Any) -> tuple[Target, bool]:
        """The target, and whether it is the removal probability."""
        target = as_target(target, self._names)
        return target, self._removal_specification is not None and target == Target("parameter", "p")

    @cached_property
    def _defaults(self) -> set[str]:
        """The parameters whose prior the user did not state."""
        parts = filter(None, (self._specification, self._removal_specification))
        return {slot.name for part in parts for slot in part.slots if slot.prior is None}

    def _origin(self, name: str) -> str:
        if name not in self._defaults:
            return ""
        return f" ({first_default.NAME})" if self._first_default else " (default)"

    def _facts(self, with_prior: bool = True) -> list[tuple[str, str]]:
        facts = [("Data", self.sample._summary), ("Family", repr(self.family))]
        if self.fixed:
            facts.append(("Fixed", ", ".join(f"{name} = {value:g}" for name, value in self.fixed.items())))
        if with_prior:
            for name, prior in self.prior.items():
                facts.append(("Prior", f"{name} ~ {prior}{self._origin(name)}"))
        return facts

    def _sections(self) -> list[Section]:
        return [Section("Model", self._facts())]
