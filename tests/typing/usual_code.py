"""Code that users write, for mypy to read. Each `type: ignore` marks a mistake that it must catch."""

from typing import assert_type

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import NDArray

import lifebayes as lb

sample = lb.Sample.complete(np.array([1.0, 2.5, 4.0]))
lb.Sample.type2(pd.Series([1.0, 2.5]), n=5)
table = pd.DataFrame({"hours": [1, 2], "failed": [True, False]})
lb.Sample.censored(table["hours"], table["failed"])
lb.Sample.interval([0, 100], [100, None], count=np.arange(1, 3))
assert_type(lb.read(table), lb.Sample)
assert_type(lb.read("lots.csv", by="lot"), dict[str, lb.Sample])

distributions = {"shape": lb.Gamma(2, rate=lambda scale: 1 / scale), "scale": lb.LogNormal(0, 1)}
with_a_range = {"shape": lb.Between(1.5, 3), "scale": lb.LogFlat()}
on_a_target = {lb.quantile(0.1): lb.Between(1, 2)}
with_text: dict[str, lb.Prior | str] = {"shape": "gamma(2, 1)", "scale": lb.Uniform(0, 9)}
lb.Model(sample, "weibull", distributions)
lb.Model(sample, "weibull", on_a_target)
lb.Model(sample, "weibull", with_text)
lb.Model(sample, "weibull", {"shape": "gamma(2, 1)", lb.quantile(0.1): lb.Between(1, 2)})
lb.Model(sample, "burr12", lb.paper_prior("jang2014", alpha=1, beta=1))
model = lb.Model(sample, "weibull", with_a_range)
model.sensitivity({"mine": distributions, "vague": with_a_range})
lb.compare(sample, ["weibull", "gamma"], priors={"weibull": with_a_range})

assert_type(model, lb.Model)
assert_type(model.prior, dict[str, lb.Prior])
assert_type(model.fit(), lb.NutsFit)
assert_type(model.fit("nuts", seed=1), lb.NutsFit)
assert_type(model.fit("mle"), lb.MleFit)
assert_type(model.fit("amle"), lb.PointFit)
assert_type(model.fit("quadrature"), lb.ExactFit)
assert_type(model.fit("closed_form"), lb.ExactFit)
assert_type(model.fit("importance"), lb.DrawsFit)
assert_type(model.fit("lindley"), lb.Fit)
for method in ("mle", "lindley", "quadrature"):
    assert_type(model.fit(method).estimate("shape"), float)

fit = model.fit("quadrature")
assert_type(fit.estimate(lambda shape, scale: scale / shape, lb.Linex(2)), float)
assert_type(fit.estimate(lambda shape, scale: scale * lb.math.gamma(1 + 1 / shape)), float)
assert_type(fit.interval(lb.reliability(2)), tuple[float, float])
assert_type(fit.cdf("shape", 1), float)
assert_type(fit.cdf("shape", [1, 2]), NDArray[np.float64])
assert_type(fit.predict_life().low, float)
assert_type(lb.load("fit.nc", prior=distributions).estimate("B10"), float)
assert_type(lb.plots.reliability(fit), Axes)
fit.summary(["shape", lb.hazard(1), lambda shape: shape**2], losses=[lb.Entropy(1), "absolute"])

assert_type(lb.math.exp(1), float)
assert_type(lb.math.gammainc(2, np.ones(3)), NDArray[np.float64])
mine = lb.Family.from_survival("mine", lambda t, a, s: lb.math.exp(-((t / s) ** a)))
truth = {"a": 2, "s": 0.5}
assert_type(lb.Design.type2(9, 4).sample(mine, truth), lb.Sample)
assert_type(lb.study(lb.Design.type2(9, 4), "weibull", "prior", prior=with_a_range), lb.Study)
assert_type(lb.optimal_design(fit, n=range(8, 12), m=4).design, lb.Design)

lb.Gamma("2", 1)  # type: ignore[arg-type]
lb.Model(sample, "weibull", {"shape": 2.0})  # type: ignore[dict-item]
fit.estimate(0.5)  # type: ignore[arg-type]
fit.estimate("shape", loss=2)  # type: ignore[arg-type]
model.fit("mle").sd("shape")  # type: ignore[attr-defined]
