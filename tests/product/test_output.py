"""Plots, printing and the report."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from laws import SCHEMES
from matplotlib import pyplot
from matplotlib.axes import Axes

import lifebayes as lb

WINGO = lb.example("wingo")
HOSTILE = '<img src="missing.png" onerror="document.title=1"><script>document.title=2</script> $\\x$ {{ 7*7 }}'


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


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
        (WINGO, "weibull", "lindley", 3),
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


def test_the_report_in_a_browser(wingo_nuts, tmp_path):
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    fit = lb.Model(replace(WINGO, notes=(HOSTILE,)), "weibull").fit(seed=1)
    fit.report(path := tmp_path / "report.html", times=[0.5], title=HOSTILE)
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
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
                f"{wingo_nuts.estimate('B10', 'absolute'):.4g}",
                f"{wingo_nuts.estimate('reliability(0.5)', 'absolute'):.1%}",
            ]
        browser.close()
