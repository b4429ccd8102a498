"""Write this folder's files. Run it with commit 502ce39 installed; later versions must open what it wrote."""

import json
import pickle
import warnings
from pathlib import Path

import lifebayes as lb

HERE = Path(__file__).parent
TIMES = [0.4, 0.9, 1.3, 1.7, 2.6, 3.3]
SAMPLES = {
    "complete": lb.Sample.complete(TIMES),
    "groups": lb.Sample.progressive(TIMES, "0,1,0,0,2,3", unseen=1, group_size=3),
    "binomial": lb.Sample.progressive(TIMES, "2,1,0,1,0,3", binomial=True),
    "type1": lb.Sample.type1([3, 40, 200, 450, 900], 5000, 1000),
    "hybrid": lb.Sample.hybrid(TIMES, 12, 5, 3.5, kind=2),
    "progressive_hybrid": lb.Sample.progressive_hybrid(TIMES, "1*8", 3.5),
    "adaptive": lb.Sample.adaptive(TIMES, "1*6", 1.5),
    "inspected": lb.Sample.progressive_interval([1, 2, 3], [3, 4, 2], [2, 4, 1]),
    "entry": lb.Sample.interval([*TIMES, 2, 4], [*TIMES, 3, None], [1] * 7 + [5], [0] * 6 + [1, 2]),
}
MINE = lb.Family.from_survival("mine", lambda t, b, s: lb.math.exp(-((t / s) ** b)))
FITS = {
    "complete": ("gamma", None, "mle"),
    "groups": ("burr12", {"k": "gamma(2, c)"}, "tierney_kadane"),
    "binomial": ("weibull", None, "nuts"),
    "type1": ("weibull", None, "quadrature"),
    "hybrid": ("inverse_weibull", None, "quadrature"),
    "progressive_hybrid": ("lognormal", {"B10": lb.Between(0.2, 2)}, "quadrature"),
    "adaptive": (MINE, None, "quadrature"),
    "inspected": ("generalized_exponential", None, "lindley_mode"),
    "entry": ("loglogistic", None, "importance"),
}
STUDIES = {
    "weibull": {
        "design": [lb.Design.type1(400, 0.2), lb.Design.progressive("1*8")],
        "family": "weibull",
        "truth": {"shape": 2, "scale": 1},
        "targets": ["shape", "B10"],
        "losses": ["squared", "absolute"],
    },
    "binomial": {"design": lb.Design.binomial(20, 10, 0.3), "family": "burr12", "truth": {"c": 2, "k": 1}},
    "inspected": {
        "design": [lb.Design.progressive_interval(40, [1, 2, 3], [2, 2, 0]), lb.Design.adaptive("1*10", 1.0)],
        "family": "generalized_exponential",
        "truth": {"shape": 2, "scale": 1},
        "targets": ["shape", "reliability(1)"],
    },
    "mine": {"design": lb.Design.type2(20, 12), "family": MINE, "truth": {"b": 2, "s": 1}},
    "stated": {
        "design": lb.Design.hybrid(20, 10, 1.0),
        "family": "lognormal",
        "truth": {"mu": 0, "sigma": 1},
        "prior": {"mu": "normal(0, 2)", "sigma": "gamma(2, 1)"},
    },
}
VALUES = [
    *(lb.Gamma(2, 1), lb.Beta(1, 2), lb.LogNormal(0, 1, 0.1), lb.Uniform(0, 1), lb.Normal(0, 1), lb.LogFlat()),
    *(lb.Between(1, 2), lb.paper_prior("jang2014", alpha=1, beta=2)),
    *(lb.Squared(), lb.Absolute(), lb.Linex(1), lb.Squarex(1, 2), lb.Entropy(1)),
    *(lb.reliability(1), lb.hazard(1), lb.quantile(0.1)),
]
STUDY_SETTINGS = {"replicates": 40, "seed": 4}


def write_fits():
    expected = {}
    for name, (family, prior, method) in FITS.items():
        options = {"nuts": {"draws": 60, "chains": 2}, "importance": {"draws": 300}}.get(method, {})
        fit = lb.Model(SAMPLES[name], family, prior).fit(method, seed=3, **options)
        fit.save(HERE / f"{name}.nc")
        expected[name] = {
            "prior": {key: repr(value) for key, value in fit.model.prior.items()},
            "estimates": {key: fit.estimate(key) for key in fit.model.parameters},
            "warnings": fit.warnings,
        }
    return expected


def write_studies():
    runs = {name: lb.study(**each, **STUDY_SETTINGS, checkpoint=HERE / name) for name, each in STUDIES.items()}
    return {name: json.loads(run.table.to_json(orient="records", double_precision=15)) for name, run in runs.items()}


def write_pickles():
    """The release could pickle a model or a fit only before its first estimate, and none with binomial removals."""
    sample = SAMPLES["groups"]
    values = {
        "samples": SAMPLES,
        "family": lb.Family.named("burr12"),
        "values": VALUES,
        "model": lb.Model(sample, "weibull"),
        "stated model": lb.Model(sample, "burr12", {"c": lb.Gamma(2, 1), "k": "gamma(2, c)"}, None),
        "study": lb.study(**STUDIES["stated"], **STUDY_SETTINGS),
    }
    options = {"importance": {"draws": 200}, "nuts": {"draws": 60, "chains": 2}}
    for method in ("mle", "lindley", "quadrature", "importance", "nuts"):
        model = lb.Model(sample, "weibull", fixed={"shape": 2} if method == "quadrature" else None)
        values[f"{method} fit"] = model.fit(method, seed=1, **options.get(method, {}))
    (HERE / "objects.pickle").write_bytes(pickle.dumps(values))
    return {name: value.estimate("scale") for name, value in values.items() if name.endswith("fit")}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    expected = {"fits": write_fits(), "studies": write_studies(), "pickled": write_pickles()}
    (HERE / "expected.json").write_text(json.dumps(expected) + "\n")
