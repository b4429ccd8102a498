"""Use the page as a person would."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_BUSY = ":is([data-status=stale], [data-status=pending]):not(section[hidden] *)"


@contextmanager
def open_chromium():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")):
        assert not os.environ.get("CI"), "CI must install Chromium"
        pytest.skip("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def serving(*arguments):
    """The address that `lifebayes app` prints."""
    command = [sys.executable, "-m", "lifebayes", "app", "--no-browser", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield re.search(r"http\S+", server.stdout.readline())[0]
        finally:
            server.terminate()
    assert server.returncode == 0


class Screen:
    def __init__(self, page, frame=None):
        self.page, self.frame, self.errors, self.requests = page, frame or page, [], []
        page.set_default_timeout(120_000)
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))

    def open(self, address=None):
        self.page.goto(address) if address else self.page.reload()
        return self.settled()

    def settled(self):
        self.frame.locator("body:not(.starting, .waiting)").wait_for()
        self.frame.locator(_BUSY).first.wait_for(state="detached")
        return self

    def field(self, name):
        return self.frame.locator(f'[name="{name}"]')

    def slot(self, name):
        return self.frame.locator(f'[data-slot="{name}"]')

    def text(self, name):
        return " ".join(self.slot(name).text_content().split())

    def status(self, name):
        return self.slot(name).get_attribute("data-status")

    def press(self, words, wait=True):
        self.frame.get_by_role("button", name=words, exact=True).click()
        return self.settled() if wait else self

    def unfold(self, words):
        self.frame.locator("summary", has_text=words).click()

    def enter(self, name, value):
        field = self.field(name)
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(value)
        else:
            field.fill(value)
            field.press("Enter")
        return self.settled()

    def example(self, name):
        self.frame.get_by_label("Or take an example").select_option(name)
        return self.press("Open the example")

    def paste(self, text):
        self.frame.get_by_label("Or paste cells").fill(text)
        return self.press("Read the cells")

    def upload(self, name, content):
        self.frame.locator("#file").set_input_files({"name": name, "mimeType": "text/plain", "buffer": content})
        return self.settled()

    def role(self, column):
        return self.frame.locator(".sheet th", has_text=re.compile(rf"^\s*{re.escape(column)}\s")).locator("select")

    def download(self, words, folder):
        with self.page.expect_download() as started:
            self.frame.get_by_text(words, exact=True).click()
        started.value.save_as(path := folder / started.value.suggested_filename)
        return path

    def numbers(self, slot="answer", card=0):
        """A card's estimate and the ends of its interval, as they are printed."""
        lines = self.slot(slot).locator(".answer").nth(card).locator("p").all_text_contents()
        return re.findall(r"\d[\d,.]*", f"{lines[0]} {lines[1].partition(':')[2]}")

    def curve(self, chart, part):
        """What Bokeh has been given to draw."""
        columns = "name => Object.entries(Bokeh.documents[0].get_model_by_name(name).data).map(([k, v]) => [k, [...v]])"
        return dict(self.frame.evaluate(columns, f"{chart} {part}"))


def agree(printed, values):
    """Whether each number is the value, rounded to the last digit that is shown."""
    for text, value in zip(printed, values, strict=True):
        digits = text.replace(",", "").rstrip(".")
        decimals = (
            len(digits.partition(".")[2])
            if "." in digits
            else min(len(digits), max(3, len(digits.rstrip("0")))) - len(digits)
        )
        if abs(float(digits) - value) > 0.501 * 10.0**-decimals:
            return False
    return True
