"""From a key on a slider to the new answer and curves on the screen, in headless Chromium."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from common import verdict
from playwright.sync_api import sync_playwright

MOST, MOVES = 200, 15  # milliseconds
FAMILIES = ("weibull", "lognormal", "loglogistic", "gamma", "gompertz", "birnbaum_saunders")
# It waits until the answer and the curves are current again, and then until the browser has painted them.
TIME_A_MOVE = """() => { window.moved = new Promise((done) => addEventListener("keydown", () => {
    const start = performance.now(), parts = [...document.querySelectorAll("[data-slot=answer], .chart")];
    const watcher = new MutationObserver(() => {
        if (!parts.every((part) => part.dataset.status === "current")) return;
        watcher.disconnect();
        requestAnimationFrame(() => setTimeout(() => done(performance.now() - start)));
    });
    parts.forEach((part) => watcher.observe(part, { attributes: true }));
}, { once: true })) }"""


def write_test(path: Path, rows: int) -> None:
    rng = np.random.default_rng(1)
    lives, ends = 1000 * rng.weibull(2, rows), rng.uniform(100, 2000, rows)
    lines = (
        f"{min(life, end):.4f},{'Failed' if life < end else 'Running'}" for life, end in zip(lives, ends, strict=True)
    )
    path.write_text("\n".join(["Hours,Status", *lines]))


def settle(page: Any) -> None:
    page.wait_for_selector("[data-slot=warnings][data-status=current]", state="attached", timeout=300_000)


def choose(page: Any, family: str) -> Any:
    """Gives the slider of B10's lower end."""
    page.evaluate(
        """(family) => { const menu = document.querySelector("[name='model.family']");
        menu.value = family; menu.dispatchEvent(new Event("change", { bubbles: true })) }""",
        family,
    )
    settle(page)
    return page.get_by_label("B10 from (slider)")


def one_move(page: Any, slider: Any) -> float:
    page.evaluate(TIME_A_MOVE)
    slider.press("ArrowRight")
    return page.evaluate("window.moved")


def main(folder: Path, address: str, browser: Any) -> None:
    for rows in (24, 1000):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(address)
        page.wait_for_selector("body:not(.starting)")
        write_test(path := folder / "test.csv", rows)
        page.set_input_files("#file", path)
        settle(page)
        page.get_by_role("button", name="Prior").click()
        for family in FAMILIES:
            slider = choose(page, family)
            times = [one_move(page, slider) for _ in range(MOVES)]
            typical = median(times)
            print(f"{family}, {rows:,} rows: {typical:.0f} ms, at worst {max(times):.0f}: {verdict(typical <= MOST)}")
        if rows == 24:
            slider = choose(page, "exponentiated_weibull")
            single = one_move(page, slider)
            settle(page)
            page.evaluate(TIME_A_MOVE)
            for _ in range(30):
                slider.press("ArrowRight")
            print(
                f"Three parameters: one move {single:,.0f} ms; thirty in a row {page.evaluate('window.moved'):,.0f} ms"
            )
        page.close()


if __name__ == "__main__":
    command = [sys.executable, "-m", "lifebayes", "app", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
        try:
            with tempfile.TemporaryDirectory() as scratch:
                chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                main(Path(scratch), re.search(r"http\S+", server.stdout.readline())[0], chromium)
        finally:
            server.terminate()
