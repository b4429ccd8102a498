"""The six steps, in the real server and a real browser, against the library's own numbers."""

import io
import json
import re
import subprocess
import warnings

import numpy as np
import openpyxl
import pytest
from cases import HERE
from driving import Screen, agree, serving
from scipy import optimize, stats

import lifebayes as lb
from lifebayes.cli.main import main

pytestmark = [pytest.mark.xdist_group("page"), pytest.mark.filterwarnings("ignore::lifebayes.LifebayesWarning")]
EXAMPLES = HERE.parent / "examples"
PUMPS = lb.read(EXAMPLES / "pumps.csv")
HOSTILE = "<img src=x onerror=alert(1)>'\"$$(x)`"


def answer_of(fit, target="B10", level=0.95):
    return [fit.estimate(target, "absolute"), *fit.interval(target, level, "equal_tailed")]


def exact(sample, family="weibull", prior=None, **options):
    return lb.Model(sample, family, prior, **options).fit("quadrature")


def run_python(screen, **given):
    names = dict(given)
    exec(screen.frame.locator("#python").text_content(), names)
    return names


def run_commands(screen, capsys):
    """The JSON of each line, whose words a real shell splits."""
    records = []
    shell = 'lifebayes() { printf "%s\\0" "$@"; printf "\\1"; }\n' + screen.frame.locator("#command").text_content()
    for words in subprocess.run(["sh", "-c", shell], capture_output=True, text=True, check=True).stdout.split("\1")[
        :-1
    ]:
        capsys.readouterr()
        assert main([*words.split("\0")[:-1], "--json"]) == 0, words
        records.append(json.loads(capsys.readouterr().out))
    return records


def test_a_question_from_the_reader_is_a_choice(screen):
    assert "How long will it last" in screen.page.inner_text("#welcome")
    screen.paste("Unit\tTime\tFlag\nA\t120\t1\nB\t340\t2\nC\t410\t1\nD\t515\t2\nE\t700\t1\nF\t820\t1\n")
    assert screen.text("answer") == ""
    assert not re.search(r"--|=", screen.page.inner_text(".question"))
    screen.press("Status: Flag with Running: 2")
    times = [120, 340, 410, 515, 700, 820]
    assert agree(screen.numbers(), answer_of(exact(lb.Sample.censored(times, [1, 0, 1, 0, 1, 1]))))
    assert screen.page.locator(".fate").all_inner_texts()[:2] == ["failed at 120", "still running at 340"]

    screen.page.locator(".meanings select").nth(1).select_option("left")
    screen.page.get_by_label("Use row 2").uncheck()
    assert screen.settled().page.locator(".fate").all_inner_texts()[:2] == ["left out", "failed by 340"]
    assert agree(screen.numbers(), answer_of(exact(lb.Sample.interval([0, 410, 0, 700, 820], times[1:]))))


def test_roles_and_a_scheme(screen):
    times = [19, 78, 96, 131, 278, 485, 650, 735]
    screen.upload("test.csv", "\n".join(["Hours,Bins", *(f"{t},{i % 3 + 1}" for i, t in enumerate(times))]).encode())
    screen.role("Bins").select_option("count")
    counted = lb.Sample.censored(times, [1] * 8, count=[i % 3 + 1 for i in range(8)])
    assert agree(screen.settled().numbers(), answer_of(exact(counted)))
    screen.role("Bins").select_option("ignore")
    screen.settled().unfold("How the test was run")
    screen.enter("read.removed", "0*2,3")
    assert "3" in screen.text("fault:read.removed")
    assert (screen.status("answer"), screen.field("read.removed").get_attribute("aria-invalid")) == ("blocked", "true")
    screen.enter("read.removed", "0,0,3,0,3,0,0,5")
    assert screen.text("fault:read.removed") == ""
    assert agree(screen.numbers(), answer_of(exact(lb.Sample.progressive(times, [0, 0, 3, 0, 3, 0, 0, 5]))))

    rows = ["2021-01-15,2022-01-15,North", "2022-01-30,,South", "2021-03-20,2021-05-19,South", "2022-03-30,,North"]
    screen.paste("\n".join(["Installed,Failure date,Site", *rows])).press("Go to “As of”")
    screen.page.keyboard.type("2024-12-31\n")
    assert "Read, for North: 2 units" in screen.settled().press("By: Site").text("data")
    assert screen.press("Choose another").enter("model.part", "South").text("answer").startswith("South: 2 units")


def test_a_refused_file_shows_no_number_and_loses_no_entry(screen):
    screen.example("pumps.csv").press("Prior").enter("prior.typed", "shape = gamma(9, 3)").press("Data")
    screen.upload("damaged.nc", b"\x89HDF and nothing more")
    assert screen.text("fault:upload").startswith("damaged.nc is not a fit")
    assert "is empty" in screen.paste("").text("fault:upload")
    assert screen.status("answer") == "current"
    screen.upload("picture.png", bytes(range(256)))
    assert (screen.text("answer"), screen.text("fault:upload")) == ("", "")
    assert "not a text file" in screen.page.inner_text(".question")
    screen.upload("pumps.csv", (EXAMPLES / "pumps.csv").read_bytes())
    assert agree(screen.numbers(), answer_of(exact(PUMPS, prior={"shape": lb.Gamma(9, 3)})))


def test_a_log_of_repairs_is_offered_its_systems(screen):
    ages = {"A": [110, 250, 330, 390, 450], "B": [200, 340, 420, 480, 500], "C": [150, 300, 410, 440, 470]}
    rows = [f"{truck},{age},{'End' if age == own[-1] else 'Repair'}" for truck, own in ages.items() for age in own]
    screen.paste("\n".join(["Truck,Age,Event", *rows])).press("System: Truck")
    assert screen.page.locator(".fate").all_inner_texts()[3:5] == ["repaired", "end of watch"]
    fit = exact(lb.read(io.StringIO("\n".join(["Truck,Age,Event", *rows])), system="Truck"))
    assert "MTBF" in screen.text("answer")
    assert agree(screen.numbers(card=2), answer_of(fit, "hazard(500)"))
    assert screen.press("Prior").status("curves-note") == "current"


def test_choosing_a_family(screen):
    screen.example("pumps.csv").press("Prior").enter("prior.low.shape", "2").press("Model")
    ranked = lb.compare(PUMPS)
    assert screen.slot("ranking").locator("tbody td:first-child").all_inner_texts() == list(ranked.index)
    assert f"{ranked['aicc'].iloc[0]:.1f}" in screen.text("ranking")
    screen.press("Use lognormal")
    assert agree(screen.numbers(), answer_of(exact(PUMPS, "lognormal")))
    assert "Your range for shape does not apply" in screen.text("answer")

    plot = screen.page.get_by_alt_text("Probability plot")
    across, down, _ = next(point for point in json.loads(plot.get_attribute("data-points")) if "Kaplan" in point[2])
    box = plot.bounding_box()
    plot.hover(position={"x": across * box["width"], "y": down * box["height"]})
    first_step = 1 - lb.kaplan_meier(PUMPS)["survival"].iloc[0]
    assert screen.page.inner_text("#tip").split("\n")[1:] == [
        f"Time (hours): {PUMPS.times[0]:g}",
        f"Share failed (lognormal scale): {50 * first_step:.3g}%",
    ]

    screen.enter("model.family", "typed").enter("model.typed", "S(t) = exp(-(t/a)^b")
    assert screen.text("fault:model.typed") and screen.status("answer") == "blocked"
    screen.enter("model.typed", "S(t) = exp(-(t/a)^b)").enter("model.fixed", "b=2").enter("ask.targets", "mean")
    assert agree(screen.numbers(card=1), answer_of(exact(PUMPS, "S(t) = exp(-(t/a)^b)", fixed={"b": 2}), "mean"))


def test_an_accelerated_test_from_its_file_to_its_code(screen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    screen.upload("oven test.csv", (EXAMPLES / "oven.csv").read_bytes())
    screen.press("Formula: life ~ arrhenius(DegreesC)").press("Model").enter("model.use.DegreesC", "warm")
    assert "warm" in screen.text("fault:model.use.DegreesC")
    screen.enter("model.use.DegreesC", "50").press("Prior").enter("prior.high.B10 at DegreesC = 50", "90000")
    prior = {
        "B10 at DegreesC=50": lb.Between(float(screen.field("prior.low.B10 at DegreesC = 50").input_value()), 90000)
    }
    oven = lb.read(EXAMPLES / "oven.csv", covariates=["DegreesC"])
    wanted = answer_of(exact(oven, prior=prior, formula="life ~ arrhenius(DegreesC)").at(DegreesC=60))
    screen.press("Model").enter("model.use.DegreesC", "60")  # the prior is still about 50 degrees
    assert agree(screen.numbers(), wanted)
    assert screen.slot("warnings").locator("[data-code=extrapolation]").is_visible()
    screen.press("Take away").download("Download it", tmp_path)
    assert answer_of(run_python(screen)["there"]) == pytest.approx(wanted, rel=1e-9)
    assert run_commands(screen, capsys)[0]["answers"][0]["estimate"] == pytest.approx(wanted[0], rel=1e-9)


def test_two_groups_and_failure_modes(screen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    screen.upload("seals.csv", (EXAMPLES / "seals.csv").read_bytes()).role("Design").select_option("groups")
    seals = exact(lb.read(EXAMPLES / "seals.csv", covariates=["Design"]), formula="life ~ Design")
    assert agree(screen.settled().numbers(), answer_of(seals, lb.acceleration({"Design": "Old"}, {"Design": "New"})))

    screen.upload("gearboxes.csv", (EXAMPLES / "gearboxes.csv").read_bytes()).role("Mode").select_option("cause")
    shown = screen.settled().numbers()  # four parameters, so it is sampled in the background
    screen.press("Take away").download("Download it", tmp_path)
    fit = run_python(screen)["fit"]
    assert (fit.method, fit.model.family.name.partition("(")[0]) == ("nuts", "competing")
    assert agree(shown, answer_of(fit))
    assert agree(shown[:1], [run_commands(screen, capsys)[0]["answers"][0]["estimate"]])


def test_the_curves_follow_a_slider_and_an_earlier_answer_stays(screen):
    screen.example("pumps.csv").press("Prior").press("Keep this answer to compare")
    before = screen.numbers()
    for key in ["PageUp", "PageUp", *["ArrowRight"] * 5]:
        screen.page.get_by_label("shape from (slider)").press(key)
    low, high = (float(screen.settled().field(f"prior.{end}.shape").input_value()) for end in ("low", "high"))
    assert 1.5 < low < high
    fit = exact(PUMPS, prior={"shape": lb.Between(low, high)})
    assert agree(screen.numbers(), answer_of(fit))
    assert before[0] in screen.page.inner_text(".kept") and before != screen.numbers()

    plot = screen.page.locator(".chart .plot").last
    plot.hover(position={"x": 50, "y": 14})  # where the reliability starts from 1
    assert "Reliability: 1.00" in screen.page.get_by_text("Time (hours): ").first.inner_text()

    band = screen.curve("band", "first")
    wanted = [answer_of(fit, lb.reliability(time)) for time in band["x"]]
    assert pytest.approx(np.array(wanted), abs=5e-3) == np.array([band["y"], band["low"], band["high"]]).T
    assert screen.curve("band", "kept")["y"][20] == pytest.approx(
        exact(PUMPS).estimate(lb.reliability(band["x"][20]), "absolute"), abs=5e-3
    )

    prior, posterior, likelihood = (screen.curve("belief-2", part) for part in ("prior", "posterior", "likelihood"))
    spread = np.log(high / low) / 2 / stats.norm.ppf(0.95)
    assert prior["y"] == pytest.approx(
        np.exp(-(np.log(prior["x"] / np.sqrt(low * high)) ** 2) / 2 / spread**2), abs=1e-3
    )
    heights = fit.pdf("shape", posterior["x"]) * posterior["x"]
    assert posterior["y"] == pytest.approx(heights / heights.max(), abs=5e-3)

    def highest(shape):
        loss = lambda log_scale: -fit.model.loglik({"shape": shape, "scale": np.exp(log_scale)})  # noqa: E731
        return -optimize.minimize_scalar(loss, (8, 9)).fun

    peak = fit.model.fit("mle").loglik
    assert likelihood["y"][::4] == pytest.approx([np.exp(highest(x) - peak) for x in likelihood["x"][::4]], abs=1e-4)


def test_a_bad_prior_and_a_reload_lose_nothing_and_tabs_are_apart(screen, address):
    screen.example("pumps.csv").press("Prior").enter("prior.low.B10", "2000")
    good = screen.numbers()
    screen.enter("prior.typed", "shape = gama(2, 1)")
    other = Screen(screen.page.context.new_page()).open(address)
    assert other.page.is_visible("#welcome")
    other.example("wingo")

    screen.open()
    assert "Did you mean 'gamma'" in screen.text("fault:prior.typed")
    assert [screen.field(name).input_value() for name in ("prior.low.B10", "prior.typed")] == [
        "2000",
        "shape = gama(2, 1)",
    ]
    assert (screen.numbers(), screen.status("answer")) == (good, "blocked")
    assert "Out of date" in screen.text("status:answer")
    assert "line-through" in screen.page.locator(".value").evaluate("value => getComputedStyle(value).textDecoration")
    screen.field("prior.known.B10").uncheck()
    assert "NAME = logflat" in screen.enter("prior.typed", "jeffreys").text("fault:prior.typed")
    screen.enter("prior.typed", "").enter("prior.high.B10", "10")
    assert "lower one first" in screen.text("fault:prior.high.B10")
    assert agree(other.open().numbers(), answer_of(exact(lb.example("wingo"), "burr12")))


def test_no_failures_give_only_a_bound_and_a_warning_beside_the_prior(screen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    screen.paste("Hours,Status,Qty\n1000,Running,12\n1500,Running,8\n").press("Prior")
    assert screen.page.inner_text(".value").startswith("at least")
    fit = exact(lb.Sample.censored([1000, 1500], [0, 0], count=[12, 8]))
    assert agree(screen.numbers()[:1], [fit.lower_bound("B10")])
    assert screen.slot("warnings-prior").locator("[data-code=prior_decides]").is_visible()
    assert screen.curve("belief-1", "likelihood")["x"] == []
    screen.press("Take away").download("Download it", tmp_path)
    run_python(screen)
    assert f"B10 is at least {fit.lower_bound('B10')}" in capsys.readouterr().out


def test_the_checks_run_in_the_background_and_can_be_cancelled(screen):
    screen.example("pumps.csv").press("Check").press("Run the checks", wait=False)
    screen.slot("status:check").locator("progress").wait_for()
    screen.press("Cancel")
    assert (screen.status("check"), screen.text("check")) == ("cancelled", "")
    screen.press("Try again", wait=False).press("Decide").enter("require.text", "B10 >= 500")
    assert screen.text("require") and screen.status("check") in ("pending", "stale")
    screen.press("Check")
    model = lb.Model(PUMPS, "weibull")
    header, shape = (row.split() for row in screen.slot("check").locator("tr").all_inner_texts()[:2])
    shown = dict(zip(header[1:], (cell for cell in shape[1:] if cell[0].isdigit()), strict=True))
    for method in ("lindley", "tierney_kadane", "quadrature"):
        assert agree([shown[method]], [model.fit(method).estimate("shape")])
    assert float(shown["nuts"]) == pytest.approx(float(shown["quadrature"]), abs=0.07)  # five Monte Carlo errors
    assert f"{model.goodness_of_fit(seed=1)['p_value'].iloc[0]:g}" in screen.text("check")
    for caption in ("The chains", "Ranks", "The draws in pairs", "Energy"):
        assert screen.page.get_by_alt_text(caption).evaluate("image => image.naturalWidth") > 500
    assert screen.open().status("check") == "current"
    screen.press("Prior").enter("prior.low.shape", "2").press("Check")
    assert screen.status("check") == "idle" and "Out of date" in screen.text("status:check")


def test_deciding_and_taking_it_all_away(screen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    screen.example("pumps.csv").press("Prior").enter("prior.low.shape", "1.5").press("Decide")
    fit = exact(PUMPS, prior={"shape": lb.Between(1.5, 4)})
    screen.enter("require.text", "B10 ~ 1500")
    assert screen.text("fault:require.text") and screen.status("answer") == "current"
    verdict = fit.meets("B10 >= 1500", level=0.95)
    assert f"{verdict.verdict} probability {verdict.probability:.1%}" in re.sub(
        r"\s+", " ", screen.enter("require.text", "B10 >= 1500").slot("require").inner_text()
    )
    screen.unfold("How many will fail?")
    screen.enter("forecast.period", "-1")
    assert "positive" in screen.text("fault:forecast.period")
    assert "without a unit or commas" in screen.enter("forecast.period", "1,000 h").text("fault:forecast.period")
    screen.enter("forecast.period", "500").enter("forecast.periods", "3").enter("forecast.ages", "0=100, 2000=50")
    total = fit.forecast([500, 1000, 1500], ages=[0, 2000], count=[100, 50], seed=1).table.iloc[-1]
    assert agree(screen.numbers("forecast"), total[["total", "total_low", "total_high"]])
    screen.unfold("What test would show it?")
    screen.enter("demonstrate.duration", "3000").enter("demonstrate.text", "reliability(2000) >= 0.9")
    plan = fit.demonstration("reliability(2000) >= 0.9", level=0.95, duration=3000)
    assert screen.numbers("demonstrate") == [str(plan.n)]
    screen.unfold("When to replace?")
    age = fit.replacement(1, 6).age
    assert agree(screen.enter("replace.planned", "1").enter("replace.failure", "6").numbers("replace"), [age])

    screen.press("Take away").download("Download it", tmp_path)
    assert answer_of(run_python(screen)["fit"]) == answer_of(fit)
    printed = capsys.readouterr().out
    fitted, forecast, demonstration = run_commands(screen, capsys)
    assert all(words in printed for words in (verdict.verdict, f"{age:,.0f}", screen.numbers("forecast")[0]))
    assert [fitted["answers"][0][key] for key in ("estimate", "low", "high")] == pytest.approx(answer_of(fit))
    assert (fitted["requirements"][0]["verdict"], fitted["replacements"][0]["age"]) == (
        verdict.verdict,
        pytest.approx(age),
    )
    assert forecast["forecasts"][0]["periods"][-1]["total"] == pytest.approx(total["total"])
    assert demonstration["demonstrations"][0]["n"] == plan.n

    report = screen.download("Download the report", tmp_path).read_text(encoding="utf-8")
    assert all(words in report for words in (*screen.numbers(), f"{age:,.0f}", "Demonstration test", "Forecast"))
    book = openpyxl.load_workbook(screen.download("Download the workbook", tmp_path))
    cells = [cell for sheet in book for row in sheet.iter_rows(values_only=True) for cell in row]
    assert pytest.approx(answer_of(fit)[0]) in [cell for cell in cells if isinstance(cell, float)]
    saved = screen.download("Download the saved fit", tmp_path)
    assert answer_of(lb.load(saved)) == pytest.approx(answer_of(fit))

    screen.press("Data").upload("fit.nc", saved.read_bytes())
    assert agree(screen.numbers(), answer_of(fit))
    assert answer_of(run_python(screen.press("Take away"))["fit"]) == pytest.approx(answer_of(fit))


def test_users_text_stays_text(screen, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    levels = [HOSTILE, "plain"]
    rows = [f"{100 * (i + 1) + 37 * (i % 3)}\t{levels[i % 2]}" for i in range(12)]
    name, content = "-$(touch x)'<b>.txt", "\n".join(["Hours\t<script>alert(2)</script>", *rows]).encode()
    (tmp_path / name).write_bytes(content)
    screen.upload(name, content).role("<script>alert(2)</script>").select_option("formula")
    screen.settled().press("Model").enter("model.use.<script>alert(2)</script>", levels[0]).press("Prior")
    assert levels[0] in screen.text("answer") and levels[0] in screen.text("belief-1-x")
    assert screen.page.inner_text("#source") == name
    shown = screen.press("Take away").numbers()
    assert screen.page.locator("main script, main img[src=x], header b b").count() == 0
    assert agree(shown, answer_of(run_python(screen)["there"]))
    assert agree(shown[:1], [run_commands(screen, capsys)[0]["answers"][0]["estimate"]])


def test_the_keyboard_alone_at_a_tablets_width(screen):
    def tab_to(words, key="Enter"):
        name = "(document.activeElement.ariaLabel ?? document.activeElement.textContent)"
        for _ in range(120):
            screen.page.keyboard.press("Tab")
            if screen.page.evaluate(f"document.activeElement !== document.body && {name}.endsWith({words!r})"):
                screen.page.keyboard.press(key)
                return screen.settled()
        pytest.fail(f"Tab never reaches {words}.")

    screen.page.set_viewport_size({"width": 768, "height": 1024})
    before = tab_to("Pumps, some still running").numbers()
    tab_to("Prior")
    assert tab_to("shape from (slider)", "End").numbers() != before
    for step in ("Data", "Model", "Prior", "Check", "Decide", "Take away"):
        screen.press(step)
        assert screen.page.evaluate("document.documentElement.scrollWidth") <= 768
    unnamed = "[...document.querySelectorAll('input, select, textarea')].filter(c => !c.labels.length && !c.ariaLabel)"
    assert screen.page.evaluate(f"{unnamed}.length") == 0


def test_starting_with_an_old_saved_fit_and_losing_the_server(browser, capfd):
    path = next((HERE / "saved").rglob("complete.nc"))
    with warnings.catch_warnings(action="ignore"):
        fit = lb.load(path).model.fit("quadrature")
    with serving(path) as address:
        screen = Screen(browser.new_page()).open(address)
        assert agree(screen.numbers(), answer_of(fit))  # under the prior that it was made with
        screen.press("Prior").enter("prior.low.B10", "0.1")
        assert "Untick it" in screen.text("fault:prior.given")
    screen.page.locator("#lost").wait_for()
    assert "Traceback" not in capfd.readouterr().err
    screen.page.close()
