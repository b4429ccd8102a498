"""Plots, printing and the report."""

import html
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from driving import open_chromium
from hypothesis import given
from hypothesis import strategies as st
from laws import SCHEMES
from matplotlib import pyplot
from matplotlib.axes import Axes
from scipy import stats

import lifebayes as lb
from lifebayes.cli.main import main
from lifebayes.progress import wants_progress
from lifebayes.public.wrapper import unwrap, wrap
from lifebayes.wording.rounding import percent, rounded
from lifebayes.wording.units import per, with_unit

WINGO = lb.example("wingo")
HOSTILE = '<img src="missing.png" onerror="document.title=1"><script>document.title=2</script> $\\x$ {{ 7*7 }}'


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def labelled(sample, **labels):
    return wrap(lb.Sample, replace(unwrap(sample), **labels))


def test_plots_show_the_fits_numbers():
    fit = lb.Model(WINGO, "weibull").fit("quadrature")
    t, value = lb.plots.reliability(fit).lines[0].get_xydata()[20]
    assert value == pytest.approx(fit.estimate(lb.reliability(t), "absolute"))
    ax = lb.plots.posterior(fit, "shape")
    shaded = ax.collections[0].get_paths()[0].vertices[:, 0]
    assert (shaded.min(), shaded.max()) == pytest.approx(fit.interval("shape"))
    assert np.trapezoid(*ax.lines[0].get_xydata().T[::-1]) == pytest.approx(0.997, abs=0.003)
    assert lb.plots.timeline(WINGO).lines[0].get_ydata()[[0, -2, -1]].tolist() == [30, 11, 0]
    line = lb.plots.probability(lb.Model(WINGO, "weibull").fit("mle")).lines[0].get_xydata()
    assert np.diff(line[:, 1]) / np.diff(np.log(line[:, 0])) == pytest.approx(
        lb.Model(WINGO, "weibull").fit("mle").params["shape"]
    )


def test_result_plots():
    result = lb.study({HOSTILE: WINGO.design}, "weibull", {"shape": 2, "scale": 1}, replicates=30, seed=1)
    ax = lb.plots.study(result, "mse", "scale")
    assert ax.lines[0].get_xdata()[0] == result.table["mse"][1]
    ax.figure.canvas.draw()
    plan = lb.optimal_design("weibull", {"shape": 2, "scale": 1}, 10, 5)
    assert plan.plot().lines[1].get_xydata().tolist() == [[plan.expected_duration, 1]]
    assert isinstance(lb.plots.crosscheck(lb.Model(WINGO, "weibull").crosscheck(nuts=False), "scale"), Axes)


@pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
@pytest.mark.parametrize(
    ("sample", "family", "method", "pictures"),
    [
        (SCHEMES["intervals with entry"], "lognormal", "quadrature", 10),
        (SCHEMES["groups and unseen"], "weibull", "mle", 4),
        (lb.Sample.type1([], 20, 100), "weibull", "quadrature", 10),
        (lb.example("soliman_1"), "burr10", "importance", 9),
        (WINGO, "burr12_scaled", "importance", 12),
        (WINGO, "weibull", "lindley", 10),
    ],
)
def test_a_report_for_any_fit(sample, family, method, pictures, tmp_path):
    lb.Model(sample, family).fit(method, seed=1).report(tmp_path / "report.html", times=[0, 1])
    page = (tmp_path / "report.html").read_text()
    assert page.count("<img ") == pictures
    assert ">nan<" not in page


def test_printing_escapes_users_text():
    family = lb.Family.from_survival(HOSTILE + "\x1b[2J", lambda t, rate: lb.math.exp(-rate * t))
    fit = lb.Model(WINGO, family).fit("quadrature")
    assert "<script>" not in fit._repr_html_()
    assert "\x1b" not in repr(fit)
    assert f"{fit.estimate('rate'):.5g}" in fit._repr_html_()


def words_of_report(fit, path, **options):
    fit.report(path / "report.html", **options)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", (path / "report.html").read_text())).split())


@pytest.mark.parametrize("method", ["closed_form", "importance", "tierney_kadane"])
@pytest.mark.usefixtures("undrawn")
def test_the_headline_is_the_exact_median_and_equal_tailed_interval(method, tmp_path):
    sample = labelled(lb.Sample.type1([410, 720, 930, 950, 990], 100, 1000), time_unit="hours")
    fit = lb.Model(sample, "exponential", {"rate": lb.Gamma(1, 1000)}).fit(method, seed=1)
    rate = stats.gamma(6, scale=1 / 100_000).ppf([0.5, 0.975, 0.025])
    assert -np.log(0.9) / rate == pytest.approx([1858.2, 903.0, 4784.99], abs=0.05)
    assert np.exp(-1500 * rate) == pytest.approx([0.9185, 0.8394, 0.9675], abs=1e-4)
    words = words_of_report(fit, tmp_path, times=[1500])
    assert "B10 life 1,860 hours 95% interval: 903 to 4,780 hours" in words
    assert "Reliability at 1,500 hours 91.8% 95% interval: 83.9% to 96.8%" in words
    assert "The data end at 1,000 hours" in words
    assert ("intervals, by quadrature" in words) == (method != "closed_form")


@pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")
@pytest.mark.usefixtures("unrendered")
def test_the_headline_is_the_fits_own_where_quadrature_does_not_serve(tmp_path, monkeypatch):
    monkeypatch.setattr("lifebayes.analytic.methods.quadrature.MAX_DIMENSION", 0)
    fit = lb.Model(WINGO, "exponential").fit("importance", seed=1)
    low, high = fit.interval("B10", kind="equal_tailed")
    words = words_of_report(fit, tmp_path)
    assert f"B10 life {fit.estimate('B10', 'absolute'):#.3g} 95% interval: {low:#.3g} to {high:#.3g}" in words
    assert "intervals, by importance sampling" in words


def test_sensible_digits():
    cases = [(2348.2, 3000), (2348.2, 25), (0.00061234, 1), (999.96, 500), (1.5, 2), (-3.14159, 9), (2.5e12, np.inf)]
    assert [rounded(*case) for case in cases] == ["2,350", "2,348", "0.000612", "1,000", "1.50", "-3.14", "2.50e+12"]
    cases = [(0.5, 0.3), (0.50123, 0.004), (0.99996, 0.01), (1 - 1e-9, 1e-9), (1.0, 0.0)]
    assert [percent(*case) for case in cases] == ["50.0%", "50.12%", "99.9960%", "over 99.99999%", "100%"]


@given(st.floats(1e-12, 1e12), st.floats(1e-5, 10))
def test_rounding_loses_under_a_twentieth_of_the_interval(value, share):
    assert abs(float(rounded(value, share * value).replace(",", "")) - value) <= min(0.0501 * share, 0.00501) * value


def test_the_unit_of_a_rate():
    units = ["hours", "thousands of cycles", "km", "ms", "inches", "flight hours", "100 hours", "deliveries", "hrs"]
    rates = ["hour", "thousand cycles", "km", "ms", "inch", "flight hour", "100 hours", "delivery", "hr"]
    assert list(map(per, units)) == [f"per {rate}" for rate in rates]
    assert with_unit("500", "thousands of cycles") == "500 thousand cycles"


@pytest.mark.parametrize(
    ("family", "units"),
    [
        ("weibull", ["", "hours"]),
        ("exponential", ["per hour"]),
        ("lognormal", ["log hours", ""]),
        ("inverse_weibull", ["", "hours^alpha"]),
    ],
)
def test_text_gives_each_targets_unit(family, units, tmp_path):
    fit = lb.Model(labelled(WINGO, time_unit="hours"), family).fit("mle")
    fit.report(path := tmp_path / "report.json", targets=[*fit.model.parameters, "B10", "mean", "hazard(1)"], times=1)
    rows = json.loads(path.read_text())["fits"]["mle"]["summary"]
    assert [row["unit"] for row in rows] == [*units, "hours", "hours", "per hour", ""]
    assert max(units) in repr(fit)
    assert "unit" not in fit.summary()


def test_the_command_prints_the_unit(monkeypatch, capsys):
    monkeypatch.setattr("lifebayes.cli.arguments.example", lambda name: replace(unwrap(WINGO), time_unit="months"))
    assert not main(["fit", "--example", "wingo", "--method", "mle", "--target", "B10", "--target", "hazard(1)"])
    assert re.search(r"B10 life +\S+ months .*\n +Hazard at 1 months +\S+ per month ", capsys.readouterr().out)


@pytest.mark.usefixtures("undrawn")
def test_a_report_does_not_warn_that_its_reference_is_unchecked(tmp_path):
    fit = lb.Model(WINGO, "exponential", {"rate": lb.Gamma(2, 3)}).fit("quadrature")
    assert "Warnings None." in words_of_report(fit, tmp_path)


def test_plots_give_the_unit_as_text():
    unit = r"$\x$ cycles"
    sample = labelled(WINGO, time_unit=unit)
    fit, shown = lb.Model(sample, "weibull").fit("quadrature"), unit.replace("$", r"\$")
    curves = [lb.plots.timeline(sample), lb.plots.reliability(fit), lb.plots.probability(fit), lb.plots.hazard(fit)]
    assert {ax.get_xlabel() for ax in curves} == {f"Time ({shown})"}
    assert curves[-1].get_ylabel() == f"Hazard (per {shown})"
    density, joint = lb.plots.posterior(fit, "B10"), lb.plots.joint(fit)
    assert density.get_xlabel() == f"quantile(0.1) ({shown})"
    assert (joint.get_xlabel(), joint.get_ylabel()) == ("shape", f"scale ({shown})")
    for ax in (*curves, density, joint):
        ax.figure.canvas.draw()


def test_no_progress_bar_without_a_standard_error(monkeypatch):
    assert wants_progress(True)
    monkeypatch.setattr("sys.stderr", None)
    assert [wants_progress(asked) for asked in (None, True, False)] == [False] * 3


def test_the_report_in_a_browser(wingo_nuts, tmp_path):
    fit = lb.Model(labelled(WINGO, notes=(HOSTILE,), time_unit=HOSTILE), "weibull").fit(seed=1)
    fit.report(path := tmp_path / "report.html", times=[0.5], title=HOSTILE)
    exact = wingo_nuts.model.fit("quadrature")
    with open_chromium() as browser:
        for width in (1200, 360):
            page, errors, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
            page.on("console", lambda message, errors=errors: errors.append(message.text))
            page.on("pageerror", lambda error, errors=errors: errors.append(str(error)))
            page.on("request", lambda request, requests=requests: requests.append(request.url))
            page.goto(path.as_uri())
            assert (errors, [url for url in requests if not url.startswith("data:")]) == ([], [path.as_uri()])
            assert page.evaluate("[...document.images].map(image => image.naturalWidth > 500)") == [True] * 11
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            assert page.title() == page.inner_text("h1") == HOSTILE
            assert page.locator(".value").all_inner_texts() == [
                f"{exact.estimate('B10', 'absolute'):#.3g} {HOSTILE}",
                f"{exact.estimate('reliability(0.5)', 'absolute'):.1%}",
            ]


@pytest.mark.usefixtures("unrendered")
def test_a_report_leads_with_its_own_kind_of_estimate(tmp_path):
    model = lb.Model(lb.Sample.complete([1, 2, 3]), "exponential", {"rate": lb.Gamma(2, 500)})
    words = words_of_report(model.fit("mps"), tmp_path)
    assert "Maximum product of spacings uses no prior" in words
    assert "maximum-likelihood estimates" not in words
    words = words_of_report(model.fit("e_bayes", hyper={"rate.rate": "uniform(0, 4)"}), tmp_path)
    # Given the prior's rate b, the rate is Gamma(5, 6 + b), and the mean of its inverse is (6 + b) / 4.
    assert f"B10 life {-np.log(0.9) * (6 + 2) / 4:.3f}" in words
    assert "Each value is the posterior median" not in words
