"""Predictive replays under a formula, against the Poisson and the gamma."""

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.likelihoods.sequences.replays import replayed_history
from lifebayes.public.wrapper import unwrap


@pytest.mark.parametrize("shape", [(4000,), (4000, 1)], ids=["as a posterior's draws", "as a prior's"])
def test_each_system_is_replayed_at_its_own_rate(shape):
    log = lb.Sample.repairs(list("aaabbbb"), [2, 5, 10, 1, 2, 3, 4], [1, 1, 0, 1, 1, 1, 1])
    mle = unwrap(lb.Model(log, "exponential", formula="life ~ system").fit("mle"))  # the rates are 0.2 and 1
    family, own = mle.problem.lifetimes.parts[0].by_row(tuple(np.full(shape, value) for value in mle.best))
    replayed = replayed_history(mle.problem.sample, family, own, 4000, np.random.default_rng(1))
    assert replayed["repairs"].mean(axis=0) == pytest.approx([2, 4], rel=0.04)
    assert replayed["last_repair"].mean(axis=0) == pytest.approx([10 - 5 * (1 - np.exp(-2)), 4], rel=0.04)
