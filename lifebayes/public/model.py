"""`lb.Model`."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, overload

from ..analysis.model import data_and_model
from ..analytic.classical.proportional import MleBounds, kim_bounds
from ..analytic.codes import UNSUITABLE_METHOD
from ..checking.crosscheck import crosscheck, same_model
from ..checking.goodness import REPLICATES, goodness_of_fit
from ..checking.sensitivity import sensitivity
from ..documents.document import Section
from ..documents.frames import section_of
from ..documents.printable import Printable
from ..fits import methods as registry
from ..fits.model.problem import Problem
from ..likelihoods.codes import CONFLICTING_INPUT, WRONG_TYPE
from ..likelihoods.errors import DataError, EstimateError, quoted
from ..likelihoods.families.distribution import Params
from ..models.losses.loss_text import Losses
from ..models.priors.distributions import Prior
from ..models.regression.building import Formulas
from .arguments import Priors, Targets, unchecked
from .family import Family, FamilyLike, distribution_of, public_family
from .fit import DrawsFit, ExactFit, Fit, MleFit, NutsFit, PointFit, public_fit
from .sample import Sample
from .wrapper import Wrapper, unwrap, wrap

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    from pytensor.tensor import TensorVariable


class Model(Wrapper[Problem], Printable):
    """A lifetime family fitted to a sample, under a prior.

    Parameters
    ----------
    sample
        The data.
    family
        A built-in family's name, or a `Family`.
    prior
        Maps a parameter, or one `quantile(p)` or `reliability(t)`, to its prior. A parameter left out gets the
        default. A prior on `p` says that the sample's removals were binomial. Text names a paper's prior.
    fixed
        Maps parameters to known values.
    formula
        How covariates act, such as `"life ~ arrhenius(celsius) + log(volts)"`; or a list, with one formula for `life`
        and one for each parameter at most. `life ~` multiplies every lifetime by exp(x b). `NAME ~` adds x b to that
        parameter's logarithm: to its logit if it is a share, and to itself if it can be negative. Coefficients have
        names such as `life[log(volts)]`, in `prior`, in `fixed` and as targets.

    Attributes
    ----------
    sample, family
        As given.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "burr12", {"k": lb.Gamma(2, 1)}, fixed={"c": 2}).parameters
    ('k',)
    """

    sample: Sample
    family: Family

    def __init__(
        self,
        sample: Sample,
        family: FamilyLike,
        prior: Priors | None = None,
        fixed: Mapping[str, float] | None = None,
        formula: Formulas | None = None,
    ) -> None:
        if not isinstance(sample, Sample):
            raise DataError(
                WRONG_TYPE(
                    f"A model needs a Sample first, not {quoted(sample)}. Use lb.Sample.progressive, "
                    "lb.Sample.censored or lb.read."
                )
            )
        self.family = (
            family if isinstance(family, Family) else public_family(distribution_of(family, unwrap(sample).causes))
        )
        self._record = Problem.checked(unwrap(sample), distribution_of(self.family), unchecked(prior), fixed, formula)
        self.sample = sample if self._record.sample is unwrap(sample) else wrap(Sample, self._record.sample)

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters with known values."""
        return dict(self._record.specification.fixed)

    @property
    def parameters(self) -> tuple[str, ...]:
        """The names of the free parameters and coefficients."""
        return self._record.specification.shown

    @property
    def formula(self) -> tuple[str, ...]:
        """The formulas, as they were understood; empty without covariates."""
        return tuple(self._record.formulas)

    @property
    def prior(self) -> dict[str, Prior]:
        """The priors in force, defaults included."""
        return self._record.priors

    @overload
    def fit(self, method: Literal["nuts"] = "nuts", **options: Any) -> NutsFit: ...
    @overload
    def fit(self, method: Literal["mle", "mps"], **options: Any) -> MleFit: ...
    @overload
    def fit(self, method: Literal["quadrature", "closed_form"], **options: Any) -> ExactFit: ...
    @overload
    def fit(self, method: Literal["importance", "smc"], **options: Any) -> DrawsFit: ...
    @overload
    def fit(self, method: Literal["amle", "bias_corrected"], **options: Any) -> PointFit: ...
    @overload
    def fit(self, method: str, **options: Any) -> Fit: ...
    def fit(self, method: str = "nuts", **options: Any) -> Fit:
        """Fit by one method.

        Parameters
        ----------
        method
            "mle", "amle", "closed_form", "lindley", "lindley_mode", "tierney_kadane", "quadrature", "importance",
            "nuts" or "smc" (sequential Monte Carlo, for a posterior with several peaks, such as a mixture's).
            Also "mps" (maximum product of spacings), and "bias_corrected" (the MLE less its bias in `draws` replays).
        **options
            Every method accepts `seed` and `progress`. NUTS takes `draws`, `tune`, `chains`, `target_accept` and
            `sampler` ("nutpie" or "pymc"). Importance sampling takes `draws` and `proposal` ("student" or "sultan").
            The method "e_bayes" takes `hyper`, to average over the prior's numbers: `{"rate.rate": "uniform(0, 4)"}`.
            "smc" takes `draws`.

        Returns
        -------
        Fit
            An `MleFit`, `PointFit`, `ExactFit`, `DrawsFit` or `NutsFit`, where the method gives more than means.

        Examples
        --------
        >>> round(lb.Model(lb.example("wingo"), "weibull").fit("mle").estimate("shape"), 2)
        0.93
        """
        return public_fit(registry.fit(self._record, method, options), self)

    def loglik(self, params: Params) -> float:
        """The lifetimes' log-likelihood, without combinatorial constants.

        Parameters
        ----------
        params
            A value for each free parameter of the family.

        Returns
        -------
        float

        Examples
        --------
        >>> round(lb.Model(lb.Sample.complete([1, 2, 3]), "exponential").loglik({"rate": 1}), 9)
        -6.0
        """
        return self._record.log_likelihood(params)

    def log_posterior(self, params: Params) -> float:
        """`loglik` plus the log prior density of the lifetimes' parameters.

        Parameters
        ----------
        params
            A value for each free parameter of the family.

        Returns
        -------
        float
            `-inf` outside the prior's support.

        Examples
        --------
        >>> model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 1)})
        >>> round(model.log_posterior({"rate": 1}), 9)
        -7.0
        """
        return self._record.log_posterior(params)

    def to_pymc(
        self,
        within: pm.Model | None = None,
        *,
        name: str = "",
        parameters: Mapping[str, TensorVariable] | None = None,
        observed: bool = False,
    ) -> pm.Model:
        """The PyMC model that NUTS samples. Its likelihood is the Potential "likelihood".

        Parameters
        ----------
        within
            A PyMC model of your own, to which the variables are added. By default a new one is made.
        name
            A prefix for the variables, as in "lot_a::shape", so that one PyMC model can hold several samples.
        parameters
            Maps names to variables of `within`, which take the place of those priors. Each is a scalar or, if
            `observed`, may have a value for each row of the sample, as its covariates do.
        observed
            Whether the likelihood is the observed variable "time" instead, with a value for each unit. PyMC can then
            give ArviZ each unit's log-likelihood, and draw predictive replays of the test.

        Returns
        -------
        pymc.Model

        Examples
        --------
        >>> lb.Model(lb.example("wingo"), "weibull").to_pymc().free_RVs
        [shape, scale]
        """
        from ..models.sampling import pymc_model, pymc_observed

        posteriors = self._record.straightened_posteriors()
        if observed:
            return pymc_observed.for_user(posteriors, self._record.sample, within, name, parameters or {})
        return pymc_model.for_user(posteriors, within, name, parameters or {})

    def crosscheck(
        self,
        targets: Targets | None = None,
        losses: Losses = "squared",
        methods: str | Sequence[str] | None = None,
        *,
        nuts: NutsFit | Literal[False] | None = None,
        **options: Any,
    ) -> pd.DataFrame:
        """Set each method beside NUTS and quadrature, and say which can be trusted.

        Parameters
        ----------
        targets, losses
            One or many of each. By default, the posterior means of the free parameters.
        methods
            By default, all that suit the model.
        nuts
            A NUTS fit of this model to reuse, or False to check against quadrature alone; or against importance
            sampling, for a regression of more than three parameters.
        **options
            For NUTS, as in `fit`.

        Returns
        -------
        pandas.DataFrame
            A row for each target, loss and method, with its `estimate`, gaps in posterior SDs, and `verdict`.
            With a formula, `reference` names the method that the verdict is against.

        Examples
        --------
        >>> model = lb.Model(lb.example("wingo"), "exponential", {"rate": lb.Gamma(2, 1)})
        >>> model.crosscheck(methods="tierney_kadane", nuts=False)["verdict"].tolist()
        ['agrees']
        """
        if nuts and (not isinstance(nuts, NutsFit) or not same_model(unwrap(nuts).problem, self._record) or options):
            raise DataError(
                CONFLICTING_INPUT("nuts= must be a NUTS fit of this same model, and comes without other options.")
            )
        reference = unwrap(nuts) if isinstance(nuts, NutsFit) else nuts
        return crosscheck(self._record, targets, losses, methods, reference, options)

    def goodness_of_fit(self, replicates: int = REPLICATES, seed: int | None = None) -> pd.DataFrame:
        """Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling tests of the family.

        Parameters
        ----------
        replicates
            How many replays of the test, at the MLE and with the data's rounding, give the p-values.
        seed
            Repeats the replays.

        Returns
        -------
        pandas.DataFrame
            A row for each test, with its `statistic` and `p_value`. With a formula, likelihood-ratio tests of the law
            and of a common shape follow, and `note` puts each in words.

        Examples
        --------
        >>> table = lb.Model(lb.example("wingo"), "weibull").goodness_of_fit(199, seed=1)
        >>> bool((table["p_value"] > 0.05).all())
        True
        """
        return goodness_of_fit(self._record, replicates, seed)

    def sensitivity(
        self,
        priors: Mapping[str, Priors | None] | Sequence[Priors | None] | None = None,
        targets: Targets | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """The posterior under this prior and under others.

        Parameters
        ----------
        priors
            The others, in a list or in a dict that names them. By default: the default, one twice as wide, and 1/x;
            then each parameter's own prior twice as wide, one at a time.
        targets
            By default, the free parameters.
        level
            Of the HPD intervals.

        Returns
        -------
        pandas.DataFrame
            A row for each target and prior. `gap_sd` is the median's shift in posterior SDs.

        Examples
        --------
        >>> model = lb.Model(lb.example("wingo"), "exponential", {"rate": lb.Gamma(2, 1)})
        >>> model.sensitivity({"firm": {"rate": lb.Gamma(20, 10)}})["prior"].tolist()
        ['current', 'firm']
        """
        return sensitivity(self._record, unchecked(priors), targets, level)

    def mle_bounds(self) -> MleBounds:
        """Kim (2006)'s explicit bounds on the MLE of a parameter that multiplies the hazard.

        Returns
        -------
        MleBounds
            `lower`, `upper`, and one `false_position` step between them.

        Examples
        --------
        >>> round(lb.Model(lb.Sample.complete([1, 2, 3]), "exponential").mle_bounds().lower, 6)
        0.5
        """
        if self._record.rule:
            raise EstimateError(
                UNSUITABLE_METHOD("Kim's bounds are for one population, and cannot take a formula. Use the MLE itself.")
            )
        return kim_bounds(self._record.survey.posterior)

    def _sections(self) -> list[Section]:
        return [section_of("Model", data_and_model(self._record))]


def public_model(problem: Problem) -> Model:
    return wrap(Model, problem, sample=wrap(Sample, problem.sample), family=public_family(problem.family))
