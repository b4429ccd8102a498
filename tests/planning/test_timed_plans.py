"""The search among adaptive and hybrid tests, against brute force and simulation."""

import itertools
import json

import numpy as np
import pytest

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.planning import search
from lifebayes.public.wrapper import unwrap

GUESS = {"shape": 1.5, "scale": 10}
RULES = [
    ("adaptive", {"end": 5}),
    ("adaptive", {"end": 4, "max_time": 9}),
    ("progressive_hybrid", {"end": 8}),
    ("progressive_hybrid", {"end": 6, "min_failures": 2}),
    ("progressive_hybrid", {"end": 9, "min_failures": 1, "min_time": 6}),
]


def by_hand(design, family, params):
    return (
        1 / np.linalg.det(design.information(family, params)),
        design.expected_duration(family, params),
        design.expected_failures(family, params),
    )


def found(plan):
    ranked = plan.table[plan.table["plan"].str.startswith("rank")]
    return ranked[["value", "expected_duration", "expected_failures"]].to_numpy()


@pytest.mark.parametrize(("kind", "rule"), RULES)
def test_every_scheme_against_brute_force(kind, rule):
    schemes = [each for each in itertools.product(range(5), repeat=3) if sum(each) == 4]
    expected = sorted(by_hand(getattr(lb.Design, kind)(each, **rule), "weibull", GUESS) for each in schemes)
    plan = lb.optimal_design("weibull", GUESS, 7, 3, kind=kind, top=100, **rule)
    assert plan.proven
    assert found(plan) == pytest.approx(np.array(expected), rel=1e-6)
    assert by_hand(plan.design, "weibull", GUESS) == pytest.approx(expected[0], rel=1e-6)


@pytest.mark.parametrize(("kind", "number"), [("hybrid", 1), ("type2_hybrid", 2)])
def test_a_budget_chooses_the_size_and_the_end(kind, number):
    options = []
    for n, m, end in itertools.product((5, 7), range(1, 6), (4, 9)):
        value, duration, failures = by_hand(design := lb.Design.hybrid(n, m, end, kind=number), "weibull", GUESS)
        if n + 3 * failures + duration <= 24:
            options.append((value, design))
    limits = {"costs": {"unit": 1, "failure": 3, "hour": 1}, "budget": 24}
    plan = lb.optimal_design("weibull", GUESS, [5, 7], range(1, 6), kind=kind, end=[4, 9], **limits)
    assert 1 < len(options) < 20
    assert plan.design == min(options, key=lambda pair: pair[0])[1]


@pytest.mark.parametrize(("kind", "rule"), RULES[::2])
def test_the_best_plan_against_simulation(kind, rule):
    plan = lb.optimal_design("weibull", GUESS, 10, 5, "B10", kind=kind, max_duration=7.5, **rule)
    family = unwrap(lb.Family.named("weibull"))
    rows = unwrap(plan.design).simulate(family, u := family.one_point(GUESS), 40_000, np.random.default_rng(1)).rows
    best = plan.table.iloc[0]
    assert rows.blocks["exact"].count.sum(axis=1).mean() == pytest.approx(best["expected_failures"], rel=0.01)
    assert np.exp(rows.log_times["right"][0].max(axis=1)).mean() == pytest.approx(plan.expected_duration, rel=0.01)
    # The information is the variance of the score.
    steps = 1e-5 * np.eye(2)
    scores = [
        np.ravel(rows.log_likelihood(family.law, tuple(u + h)) - rows.log_likelihood(family.law, tuple(u - h)))
        for h in steps
    ]
    slope = np.array([-np.log(-np.log(0.9)) / GUESS["shape"], 1])
    assert slope @ np.linalg.solve(np.cov(scores) / 4e-10, slope) == pytest.approx(plan.value, rel=0.04)


def test_the_local_search_finds_the_proven_best(monkeypatch):
    def best():
        return lb.optimal_design("weibull", GUESS, 14, 6, "B10", kind="adaptive", end=5, max_duration=9)

    proven = best()
    monkeypatch.setattr(search, "EXHAUSTIVE", 10)
    assert (best().design, best().proven) == (proven.design, False)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        ("limited(exponential)", {"rate": 0.3, "fraction": 0.7}),
        ("competing(exponential, exponential)", {"1.rate": 0.1, "2.rate": 0.05}),
    ],
)
def test_other_kinds_of_model(family, params):
    plan = lb.optimal_design(family, params, 8, 4, kind="adaptive", end=2, max_time=9)
    assert found(plan)[0] == pytest.approx(by_hand(plan.design, family, params), rel=1e-6)


def test_an_endless_test_and_a_pilot():
    assert (
        lb.optimal_design("lomax", {"shape": 0.1, "scale": 1}, 5, 3, kind="adaptive", end=2).expected_duration == np.inf
    )
    pilot = lb.Model(lb.Sample.complete([3, 5, 8, 13, 14]), "exponential").fit("quadrature")
    plan = lb.optimal_design(
        pilot,
        n=6,
        m=3,
        kind="adaptive",
        end=2,
        max_time=6,
        compare=[[1, 1, 1], lb.Design.adaptive([1, 1, 1], 2, max_time=6)],
    )
    scheme, design = plan.table["value"][-2:]
    assert scheme == pytest.approx(design, rel=1e-6)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "adaptive"}, "needs end"),
        ({"end": 3}, "needs kind"),
        ({"kind": "adaptiv", "end": 3}, "adaptive"),
        ({"kind": "adaptive", "end": 3, "min_time": 1}, "progressive_hybrid or hybrid"),
        ({"kind": "adaptive", "end": 3, "max_time": 2}, "later than end"),
        ({"kind": "adaptive", "end": 3, "group_size": 2}, "no groups"),
        ({"kind": "hybrid", "end": 3, "min_failures": 3}, "below m"),
        ({"kind": "hybrid", "end": 3, "compare": "1,1,2"}, "withdraws no units"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(lb.DataError, match=message):
        lb.optimal_design("weibull", GUESS, 7, 3, **options)


def test_the_command(capsys):
    flags = "plan --param shape=1.5 --param scale=10 --n 7 --m 3 --kind adaptive --end 3,5 --max-duration 8 --json"
    assert main(flags.split()) == 0
    plan = lb.optimal_design("weibull", GUESS, 7, 3, kind="adaptive", end=[3, 5], max_duration=8)
    shown = json.loads(capsys.readouterr().out)
    assert (shown["value"], shown["design"]["end"]) == (pytest.approx(plan.value), plan.table["end"][0])
