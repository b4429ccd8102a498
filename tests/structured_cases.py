"""The reference cases of models with covariates or several populations, and how a fit is held to them."""

import json

import numpy as np
import pytest
from cases import shared


def case(name, file="structured"):
    return json.loads(shared(f"reference/{file}.json").read_text())[name]


def agrees(fit, expected, prefix="", **targets):
    """Each target, and each standard error that the reference gives."""
    for key, target in targets.items():
        assert fit.estimate(target) == pytest.approx(expected[prefix + key], rel=1e-5, abs=1e-7), key
        if (error := expected.get(f"se_{prefix}{key}", expected.get(f"var_{prefix}{key}", np.nan) ** 0.5)) > 0:
            assert fit.standard_error(target) == pytest.approx(error, rel=1e-5), key
        if f"{prefix}{key}_lo95" in expected:
            ends = [expected[f"{prefix}{key}_{end}95"] for end in ("lo", "hi")]
            assert fit.interval(target) == pytest.approx(ends, rel=1e-5), key
    assert fit.loglik == pytest.approx(expected[prefix + "loglik"], abs=1e-6)


def posterior_agrees(fit, targets, share):
    """Medians and equal-tailed intervals, within a share of the interval's width."""
    for target, expected in targets.items():
        wanted = [expected["median"], *expected["equal_tailed"]]
        got = [fit.estimate(target, "absolute"), *fit.interval(target, kind="equal_tailed")]
        assert got == pytest.approx(wanted, abs=share * (wanted[2] - wanted[1])), target
