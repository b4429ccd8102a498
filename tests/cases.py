"""The reference cases, from an independent implementation in mpmath and on dense grids."""

import json
from pathlib import Path

import pytest

import lifebayes as lb

HERE = Path(__file__).parent
SHARED = HERE.parent.parent / "shared"


def reference(name):
    return json.loads((HERE / "reference" / f"{name}.json").read_text())


def shared(name):
    """A file that may not be redistributed; the test is skipped without it."""
    if not (SHARED / name).exists():
        pytest.skip(f"{name} is not beside the checkout")
    return SHARED / name


EXAMPLES = reference("examples")


def prior_of(case):
    def gamma(shape, rate):
        if shape == 0:
            return lb.LogFlat()
        if isinstance(rate, list):
            assert rate[0] == "c"
            return lb.Gamma(shape, lambda c: rate[1] * c)
        return lb.Gamma(shape, rate)

    return {name: gamma(*pair) for name, pair in case["prior"].items()}


def model_of(name, family=None):
    case = EXAMPLES[name]
    sample = lb.Sample.progressive(
        case["times"], case["removed"], unseen=case.get("unseen", 0), group_size=case.get("group_size", 1)
    )
    return lb.Model(sample, family or case["family"], prior_of(case), case.get("fixed"))


def estimates(name, method):
    """(target, loss, value) for each recorded estimate."""
    for target, by_loss in EXAMPLES[name]["answers"]["estimates"][method].items():
        for loss, value in by_loss.items():
            yield target, loss, value
