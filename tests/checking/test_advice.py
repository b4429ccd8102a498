"""When a plain fit is poor, the report and the command name the model to try."""

import json

import numpy as np
import pytest
from scipy import stats

import lifebayes as lb
from lifebayes.checking.advice import better_models
from lifebayes.cli.main import main
from lifebayes.public.wrapper import unwrap


def lives(shape, scale, n):
    return stats.weibull_min(shape, scale=scale).ppf((np.arange(n) + 0.5) / n)


def advice(sample, family="weibull"):
    return " ".join(better_models(unwrap(lb.Model(sample, family))))


def two_causes(labelled):
    early, late = lives(0.5, 300, 150), np.random.default_rng(0).permutation(lives(8, 100, 150))
    return lb.Sample.complete(np.minimum(early, late), cause=np.where(early < late, "a", "b") if labelled else None)


@pytest.mark.parametrize(
    ("sample", "model"),
    [
        (lb.Sample.type1(lives(1.5, 10, 30), 500, 200), "limited(weibull)"),
        (lb.Sample.complete(np.append(lives(5, 10, 30), lives(5, 100, 30))), "mixture(weibull, weibull)"),
        (lb.Sample.complete(100 + lives(1.4, 30, 150)), "shifted(weibull)"),
        (lb.Sample.complete(np.exp(stats.norm.ppf((np.arange(200) + 0.5) / 200))), "lognormal"),
        (two_causes(False), "competing(weibull, weibull)"),
        (two_causes(True), "competing(weibull)"),
    ],
)
def test_the_true_model_is_named(sample, model):
    assert f"Try the family '{model}'" in advice(sample)


def test_a_true_family_is_left_alone():
    for design in (lb.Design.complete(40), lb.Design.type1(200, 0.5)):
        assert not any(map(advice, design.sample("weibull", {"shape": 2, "scale": 1}, size=5, seed=1)))


@pytest.mark.usefixtures("undrawn")
def test_the_command_and_the_report_say_so(tmp_path, capsys):
    path, page = tmp_path / "lives.csv", tmp_path / "r.html"
    path.write_text("Hours\n" + "\n".join(map(str, np.append(lives(5, 10, 15), lives(5, 100, 15)))))
    assert main(["fit", str(path), "--method", "mle", "--json", "--report", str(page)]) == 0
    assert "mixture(weibull, weibull)" in json.loads(capsys.readouterr().out)["warnings"][0]
    assert "fits these data poorly" in page.read_text()


def test_a_gamma_is_not_taken_for_a_threshold():
    assert "Try the family 'gamma'" in advice(lb.Sample.complete(stats.gamma(3).ppf((np.arange(1500) + 0.5) / 1500)))


def test_a_fixed_value_is_blamed_and_not_its_family():
    model = lb.Model(lb.Sample.complete(lives(3, 10, 60)), "weibull", fixed={"shape": 1})
    (said,) = better_models(unwrap(model))
    assert said.startswith("weibull with shape fixed fits") and "'weibull', with nothing fixed" in said
