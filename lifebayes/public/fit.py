"""The fits: one class for each kind of answer that a method gives."""

from __future__ import annotations  # so that help() shows the types by their names

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..analysis import questions
from ..analysis.cautions import warnings_of
from ..checking.predictive import predictive_groups
from ..documents import media
from ..documents.document import Section
from ..documents.printable import Printable
from ..files.storage import save
from ..fits import methods
from ..fits.results.arviz_data import to_idata
from ..fits.results.as_prior import as_prior
from ..fits.results.bayesian import DrawsResult, ExactResult, PosteriorResult
from ..fits.results.classical import MleResult, PointResult
from ..fits.results.groups import membership
from ..fits.results.nuts import NutsResult
from ..fits.results.result import Result, Run
from ..likelihoods import checks
from ..likelihoods.checks import Floats, Numbers, Seed
from ..likelihoods.notices import Notice
from ..likelihoods.sequences.histories import is_repair_log
from ..models.losses.loss_text import Losses, LossLike
from ..models.priors.distributions import Prior
from ..models.regression.populations import as_condition
from ..predictions import prediction
from ..predictions.prediction import Prediction
from ..progress import working
from .arguments import TargetLike, Targets
from .covering import Covering
from .deciding import Deciding
from .design import Design, procedure_of
from .forecasting import Forecasting
from .wrapper import Wrapper, unwrap, wrap

if TYPE_CHECKING:
    import pandas as pd

    from .model import Model


class Fit(Wrapper[Result[Any]], Covering, Deciding, Forecasting, Printable):
    """The result of `Model.fit`. A question with no answer raises `EstimateError`.

    Lindley's and the Tierney-Kadane approximation give a plain `Fit`: they have expectations, but no intervals.

    Attributes
    ----------
    model
        The model that was fitted.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "weibull").fit("tierney_kadane").method
    'tierney_kadane'
    """

    model: Model

    @property
    def method(self) -> str:
        """The method's name."""
        return self._record.method

    @property
    def seed(self) -> int | None:
        """Repeats a fit that made random draws."""
        return self._record.seed

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """What needs care, each with a `code`. Some are added only when the target that they concern is asked for."""
        return warnings_of(self._record)

    def estimate(self, target: TargetLike, loss: LossLike = "squared") -> float:
        """The estimate of a target: for a Bayesian fit, the value with the least posterior expected loss.

        Parameters
        ----------
        target
            A parameter's name, "reliability(t)", "hazard(t)", "quantile(p)", "B10", "mean", or a function of the
            parameters.
        loss
            "squared" gives the posterior mean and "absolute" the median. Any `Loss`, its text, or a function of the
            estimate and the truth serves. It makes no difference to an MLE.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> round(fit.estimate("rate"), 6)
        0.5
        """
        return self._record.estimate(target, loss)

    def risk(self, target: TargetLike, loss: LossLike = "squared", estimate: float | None = None) -> float:
        """The posterior risk of an estimate: its expected loss under the posterior of a Bayesian fit.

        Parameters
        ----------
        target, loss
            As for `estimate`.
        estimate
            Any value, such as the MLE. By default this fit's own under that loss, whose risk is the least.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> round(fit.risk("rate"), 6), round(fit.risk("rate", "squared", 0.25), 6)
        (0.0625, 0.125)
        """
        return self._record.risk(target, loss, estimate)

    def interval(self, target: TargetLike, level: float = 0.95, kind: str | None = None) -> tuple[float, float]:
        """A credible interval.

        Parameters
        ----------
        target
            As for `estimate`.
        level
            The posterior probability inside it.
        kind
            "hpd", the shortest and the default, or "equal_tailed".

        Returns
        -------
        tuple of float
            The lower and upper ends.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> [round(end, 3) for end in fit.interval("rate", kind="equal_tailed")]
        [0.136, 1.096]
        """
        return self._record.interval(target, level, kind)

    def summary(self, targets: Targets | None = None, level: float = 0.95, losses: Losses = ()) -> pd.DataFrame:
        """A table of estimates and intervals.

        Parameters
        ----------
        targets
            One or many, or a dict that names them. By default, the free parameters.
        level
            Of the intervals.
        losses
            Further losses, each of which gets a column.

        Returns
        -------
        pandas.DataFrame
            A row for each target. A cell with no answer holds the reason.

        Examples
        --------
        >>> list(lb.Model(lb.example("wingo"), "weibull").fit("mle").summary())
        ['estimate', 'se', 'low', 'high']
        """
        return self._record.summary(targets, level, losses)

    def at(self, condition: Mapping[str, float | str] | None = None, /, **values: float | str) -> Self:
        """The fit of the one population that runs under a condition.

        Its targets, predictions and plots are those of that population, and its `warnings` say how far the
        condition lies outside the tested ones. Nothing is fitted again.

        Parameters
        ----------
        condition, **values
            A value for each covariate of the formula. The dict takes names that are not identifiers. If no batch is
            named, targets are those of a typical batch, and predictions are for a new one.

        Returns
        -------
        Fit
            Of this same kind.

        Examples
        --------
        >>> warm, hot = lb.Sample.complete([400, 800]), lb.Sample.complete([100, 200])
        >>> model = lb.Model(lb.Sample.combine([warm, hot], volts=[20, 40]), "exponential", formula="life ~ log(volts)")
        >>> round(model.fit("mle").at(volts=10).estimate("mean"))
        2400
        """
        result = self._record.at({**dict(as_condition({} if condition is None else condition)), **values})
        model = wrap(type(self.model), result.problem, sample=self.model.sample, family=self.model.family)
        return wrap(type(self), result, model=model)

    def predict_life(self, level: float = 0.95, *, age: float = 0.0) -> Prediction:
        """The life of a new unit, or the remaining life of one in service.

        Parameters
        ----------
        level
            Of the equal-tailed interval.
        age
            What it has survived so far.

        Returns
        -------
        Prediction
            The median, `low` and `high`.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> round(fit.predict_life().estimate, 3)
        1.514
        """
        return prediction.life(*self._record.population_points(), age, level)

    def predict_failures(
        self,
        period: float,
        level: float = 0.95,
        *,
        ages: Numbers | float | None = None,
        count: Numbers | int | None = None,
    ) -> Prediction:
        """How many units fail within a further period.

        Parameters
        ----------
        period
            Its length.
        level
            Of the equal-tailed interval.
        ages, count
            The units' present ages, and how many have each. By default, the sample's own survivors.

        Returns
        -------
        Prediction
            The mean, `low` and `high`.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> round(fit.predict_failures(8, ages=0, count=16).estimate, 3)
        15.0
        """
        if is_repair_log(self._record.problem.sample):
            row = self.forecast(period, level=level, ages=ages, count=count).table.iloc[0]
            return Prediction(float(row["expected"]), int(row["low"]), int(row["high"]))
        return prediction.failures_after(self._record, period, level, ages, count)

    def predict_test(self, design: Design, j: int | None = None, level: float = 0.95) -> Prediction:
        """The time of a failure in a future progressive Type-II test.

        Parameters
        ----------
        design
            The future test.
        j
            Which timed failure, from 1. By default the last, which ends the test.
        level
            Of the equal-tailed interval.

        Returns
        -------
        Prediction
            The median, `low` and `high`.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> round(fit.predict_test(lb.Design.type2(10, 5), j=1).estimate, 4)
        0.1514
        """
        return prediction.future_failure(*self._record.population_points(), procedure_of(design), j, level)

    def membership(self) -> pd.DataFrame:
        """Each unit's probability of belonging to the weak group of a mixture or a limited population.

        Returns
        -------
        pandas.DataFrame
            A row for each of the sample's, with its `lower`, `upper` and `count`. `weak` is the probability of the
            group with the shortest median life, or of being able to fail. A mixture also has a column for each group.

        Examples
        --------
        >>> sample = lb.Sample.type1([1, 2, 3, 5], n=40, end=100)
        >>> lb.Model(sample, "limited(exponential)").fit("mle").membership()["weak"].round(3).tolist()
        [1.0, 1.0, 1.0, 1.0, 0.0]
        """
        return membership(self._record)

    def to_idata(self, targets: Targets = (), draws: int | None = None, seed: Seed = None) -> Any:
        """The posterior as equally weighted draws, with the log-likelihood and the log prior, for ArviZ.

        Only NUTS has chains. Any other method gives one chain, so its R-hat is NaN, and ArviZ's diagnostics say nothing
        of whether the method converged: `warnings` does.

        Parameters
        ----------
        targets
            Further variables, beside the parameters: one or many, or a dict that names them.
        draws
            How many. By default all those of NUTS, and otherwise 4,000 at most. Chains are thinned evenly.
        seed
            Repeats the draws. By default, the fit's own if it has one.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree

        Examples
        --------
        >>> lb.Model(lb.example("wingo"), "weibull").fit("quadrature").to_idata("B10", seed=1).posterior["B10"].shape
        (1, 4000)
        """
        return to_idata(self._record, targets, draws, seed)

    def as_prior(self, name: TargetLike | None = None, weight: float = 1.0) -> Prior:
        """This fit's posterior, as the prior for another test. It is exact: no distribution is fitted to draws.

        Parameters
        ----------
        name
            A parameter or a quantile, for its marginal alone. By default the prior is on all the parameters, and the
            new model needs the same family, formulas and fixed values.
        weight
            The power to which this fit's likelihood is raised: at 0.5 each of its units counts as half of one.

        Returns
        -------
        Prior
            For the `prior` of a `Model` or a study; with a `name`, for one entry of it.

        Examples
        --------
        >>> old = lb.Model(lb.Sample.complete([1, 2]), "exponential", {"rate": lb.Gamma(2, 4)}).fit("quadrature")
        >>> new = lb.Model(lb.Sample.complete([3]), "exponential", old.as_prior()).fit("quadrature")
        >>> round(new.estimate("rate"), 6)  # (2 + 3 failures) / (4 + 6 on test)
        0.5
        """
        return as_prior(self._record, name, weight)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the sample, model, prior and draws to a NetCDF file, which `lb.load` and ArviZ open.

        Parameters
        ----------
        path
            The file. It is replaced only once the new one is whole.

        Returns
        -------
        None

        Examples
        --------
        >>> lb.Model(lb.example("wingo"), "weibull").fit("mle").save("fit.nc")
        """
        save(self._record, path)

    def report(
        self,
        path: str | PathLike[str],
        *,
        times: Numbers | float = (),
        targets: Targets = (),
        level: float = 0.95,
        title: str = "",
    ) -> None:
        """Write the whole analysis: the answer, the warnings, a cross-check, plots and full tables.

        Parameters
        ----------
        path
            The file. Its ending chooses the medium: .html for one page that opens offline, .xlsx for a workbook,
            .tex for LaTeX with its figures in a folder beside it, .json or .txt.
        times
            Times at which to give the reliability.
        targets
            Further targets.
        level
            Of the intervals.
        title
            The page's heading.

        Returns
        -------
        None

        Examples
        --------
        >>> lb.Model(lb.example("wingo"), "exponential").fit("mle").report("report.html", times=0.5)
        """
        media.require_a_medium(path)
        with working("Writing the report"):
            media.write(questions.report(self._record, title, times, targets, level), path)

    def __reduce__(self) -> tuple[Any, ...]:
        """Only the run is kept: what has been worked out from it holds functions, which cannot be pickled."""
        return _restored, (self.model, self._record.run, self._record.warnings)

    def _sections(self) -> list[Section]:
        """A notebook asks twice. They change only when the fit gains a warning."""
        noted, sections = vars(self).get("_printed", (None, []))
        if noted != self._record.noted:
            sections = list(questions.sections(questions.of_one_fit(self._record, thorough=False), details=False))
            vars(self)["_printed"] = self._record.noted, sections
        return sections


class PointFit(Fit):
    """One value for each parameter, from `"amle"` or `"bias_corrected"`.

    Examples
    --------
    >>> list(lb.Model(lb.example("wingo"), "weibull").fit("amle").params)
    ['shape', 'scale']
    """

    _record: PointResult[Any]

    @property
    def params(self) -> dict[str, float]:
        """The estimates of the free parameters."""
        return self._record.params

    @property
    def loglik(self) -> float:
        """The lifetimes' log-likelihood at the estimate, without combinatorial constants."""
        return self._record.loglik


class MleFit(PointFit):
    """The maximum-likelihood estimate, from `"mle"`; or that of maximum product of spacings, from `"mps"`.

    Examples
    --------
    >>> round(lb.Model(lb.Sample.complete([1, 2, 3]), "exponential").fit("mle").params["rate"], 6)
    0.5
    """

    _record: MleResult

    @property
    def se(self) -> dict[str, float]:
        """Standard errors from the observed information."""
        return self._record.se

    @property
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information."""
        return self._record.covariance

    def standard_error(self, target: TargetLike) -> float:
        """The standard error of any target, by the delta method.

        Parameters
        ----------
        target
            As for `estimate`.

        Returns
        -------
        float

        Examples
        --------
        >>> round(lb.Model(lb.Sample.complete([1, 2, 2, 3]), "exponential").fit("mle").standard_error("mean"), 6)
        1.0
        """
        return self._record.standard_error(target)

    def interval(
        self,
        target: TargetLike,
        level: float = 0.95,
        kind: str | None = None,
        *,
        replicates: int = 2000,
        seed: Seed = None,
    ) -> tuple[float, float]:
        """A confidence interval.

        Parameters
        ----------
        target
            As for `estimate`.
        level
            The confidence.
        kind
            "wald" by default. With few failures use "bootstrap_t" if the test stopped at a failure, and "profile"
            otherwise. "bootstrap" is the papers' percentile interval, which then covers far less often than `level`.
            "normal" is the estimate plus or minus z standard errors, which may leave the target's range.
        replicates, seed
            How many replays of the test a bootstrap refits, and what repeats them.

        Returns
        -------
        tuple of float
            The lower and upper ends.

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 2, 3]), "exponential").fit("mle")
        >>> [round(end, 3) for end in fit.interval("mean")]
        [0.751, 5.329]
        """
        return self._record.interval(target, level, kind, replicates=replicates, seed=seed)


class PosteriorFit(Fit):
    """A whole posterior distribution: what `ExactFit` and `DrawsFit` share.

    Examples
    --------
    >>> isinstance(lb.Model(lb.example("wingo"), "weibull").fit("quadrature"), lb.PosteriorFit)
    True
    """

    _record: PosteriorResult[Any]

    def sd(self, target: TargetLike) -> float:
        """The posterior standard deviation.

        Parameters
        ----------
        target
            As for `estimate`.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.sd("rate"), 2))
        0.25
        """
        return self._record.sd(target)

    def mode(self, target: TargetLike) -> float:
        """The peak of the target's own posterior density.

        Parameters
        ----------
        target
            As for `estimate`.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.mode("mean"), 2))
        1.6
        """
        return self._record.marginal(target).mode()

    def quantile(self, target: TargetLike, p: float) -> float:
        """The value that the target lies below with a given posterior probability.

        Parameters
        ----------
        target
            As for `estimate`.
        p
            The probability.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.quantile("rate", 0.5), 2))
        0.46
        """
        return self._record.quantile(target, p)

    def lower_bound(self, target: TargetLike, level: float = 0.95) -> float:
        """The value that the target exceeds with a given posterior probability.

        Parameters
        ----------
        target
            As for `estimate`.
        level
            The probability.

        Returns
        -------
        float

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.lower_bound("rate"), 2))
        0.17
        """
        return self._record.quantile(target, 1 - checks.probability(level, "level"))

    @overload
    def cdf(self, target: TargetLike, x: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def cdf(self, target: TargetLike, x: ArrayLike) -> Floats: ...
    def cdf(self, target: TargetLike, x: ArrayLike) -> float | Floats:
        """The posterior probability that the target is at most `x`.

        Parameters
        ----------
        target
            As for `estimate`.
        x
            One value of the target, or many.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.cdf("rate", 0.5), 2))
        0.57
        """
        return self._record.cdf(target, x)

    @overload
    def pdf(self, target: TargetLike, x: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def pdf(self, target: TargetLike, x: ArrayLike) -> Floats: ...
    def pdf(self, target: TargetLike, x: ArrayLike) -> float | Floats:
        """The posterior density of the target; a kernel estimate, for draws.

        Parameters
        ----------
        target
            As for `estimate`.
        x
            One value of the target, or many.

        Returns
        -------
        float or numpy.ndarray

        Examples
        --------
        >>> fit = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(1, 2)}).fit("quadrature")
        >>> print(round(fit.pdf("rate", 0.5), 2))
        1.56
        """
        return self._record.pdf(target, x)


class ExactFit(PosteriorFit):
    """A posterior without random error, from `"quadrature"` or `"closed_form"`.

    Examples
    --------
    >>> fit = lb.Model(lb.Sample.complete([1]), "exponential", {"rate": lb.Gamma(1, 1)}).fit("closed_form")
    >>> round(fit.log_marginal_likelihood, 4)
    -1.3863
    """

    _record: ExactResult

    @property
    def log_marginal_likelihood(self) -> float:
        """The log of the integral of the lifetimes' likelihood, as in `Model.loglik`, against the prior."""
        return self._record.log_marginal_likelihood


class DrawsFit(PosteriorFit):
    """A posterior as weighted draws, from `"importance"` or `"smc"`.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "weibull").fit("importance", seed=1).draws["shape"].shape
    (20000,)
    """

    _record: DrawsResult

    @property
    def diagnostics(self) -> dict[str, float]:
        """The effective sample size; with Pareto k (importance), divergences and R-hat (NUTS) or correlation (smc)."""
        return self._record.diagnostics

    @property
    def draws(self) -> dict[str, NDArray[np.float64]]:
        """The draws of the free lifetime parameters."""
        return self._record.draws

    @property
    def weights(self) -> NDArray[np.float64]:
        """The weights of `draws`, which add up to 1."""
        return self._record.weights

    def mcse(self, target: TargetLike, loss: LossLike = "squared") -> float:
        """The Monte Carlo standard error of an estimate.

        Parameters
        ----------
        target, loss
            As for `estimate`.

        Returns
        -------
        float

        Examples
        --------
        >>> lb.Model(lb.example("wingo"), "weibull").fit("importance", seed=1).mcse("shape") < 0.01
        True
        """
        return self._record.mcse(target, loss)


class NutsFit(DrawsFit):
    """Chains from `"nuts"`, with their ArviZ groups.

    Examples
    --------
    >>> lb.Model(lb.example("wingo"), "weibull").fit("nuts", seed=1).idata.posterior["shape"].shape
    (4, 1000)
    """

    _record: NutsResult

    @property
    def idata(self) -> Any:
        """The posterior, sample stats, observed data, log-likelihood and log prior, for ArviZ. One point is one unit.

        It is an `InferenceData` under ArviZ 0.x, and a `DataTree` under 1.x.
        """
        return self._record.idata

    def predictive(self, draws: int = 500, seed: int | None = None) -> Any:
        """Like `idata`, with prior and posterior predictive replays of the whole test.

        Each group has the units of `observed_data`, in its order. `time` and `failed` are what the test would record
        for a unit: use `time` with ArviZ's `loo_pit`. `lifetime` is its life without censoring: use that with
        `plot_ppc_censored(..., var_names="lifetime", extrapolation_factor=None)`.

        Parameters
        ----------
        draws
            About how many draws to keep.
        seed
            Repeats the replays. By default, the fit's own.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree

        Examples
        --------
        >>> fit = lb.Model(lb.example("wingo"), "weibull").fit("nuts", seed=1)
        >>> fit.predictive(100).posterior_predictive["time"].shape
        (4, 25, 30)
        """
        return predictive_groups(self._record, draws, seed)


_PUBLIC: dict[type, type[Fit]] = {
    NutsResult: NutsFit,
    DrawsResult: DrawsFit,
    ExactResult: ExactFit,
    PosteriorResult: PosteriorFit,
    MleResult: MleFit,
    PointResult: PointFit,
    Result: Fit,
}


def _restored(model: Model, run: Run, warnings: tuple[str, ...]) -> Fit:
    return public_fit(methods.restored(unwrap(model), run, warnings), model)


def public_fit(result: Result[Any], model: Model) -> Fit:
    return wrap(next(_PUBLIC[kind] for kind in type(result).__mro__ if kind in _PUBLIC), result, model=model)
