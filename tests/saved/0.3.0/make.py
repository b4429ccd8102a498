"""Write this folder's files, which have format 3. It was run once; later versions must open what it wrote."""

import json
from pathlib import Path

import lifebayes as lb

HERE = Path(__file__).parent
TEST = lb.Sample.type1([170, 350, 420, 560, 610, 730, 880, 950], n=20, end=1000)
LATER = lb.Sample.progressive([220, 480, 640, 900, 1250], [2, 0, 0, 0, 3])
REPAIRS = lb.Sample.repairs(list("aaaabbb"), [30, 70, 95, 100, 45, 80, 120], [1, 1, 1, 0, 1, 1, 0])
STUDY = {
    "design": lb.Design.type2(10, 8),
    "family": "exponential",
    "truth": {"rate": 1},
    "intervals": ["wald", "bootstrap", "hpd"],
    "replays": 40,
    "replicates": 20,
}


def models():
    old = lb.Model(TEST, "weibull").fit("quadrature")
    return {
        "repairs": lb.Model(REPAIRS, "weibull"),
        "jeffreys": lb.Model(TEST, "weibull", "jeffreys"),
        "density": lb.Model(TEST, "lognormal", "density = 1/sigma"),
        "earlier_fit": lb.Model(LATER, "weibull", old.as_prior(weight=0.5)),
        "earlier_shape": lb.Model(LATER, "weibull", {"shape": old.as_prior("shape")}),
    }


def medians(fit):
    return {name: fit.estimate(name, "absolute") for name in fit.model.parameters}


if __name__ == "__main__":
    fits = {name: model.fit("quadrature") for name, model in models().items()}
    for name, fit in fits.items():
        fit.save(HERE / f"{name}.nc")
    table = lb.study(**STUDY, seed=4, checkpoint=HERE / "study").table
    expected = {
        "fits": {name: medians(fit) for name, fit in fits.items()},
        "widths": dict(zip(table["interval"], table["width"], strict=True)),
    }
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
