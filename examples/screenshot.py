"""Take the README's picture of the page: python examples/screenshot.py OUT.png"""

import shutil
import sys

from playwright.sync_api import sync_playwright

import lifebayes as lb

explorer = lb.explore()
with sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
    page = browser.new_page(viewport={"width": 1366, "height": 740})
    page.goto(explorer.address)
    page.get_by_role("button", name="Pumps").click()
    page.get_by_role("button", name="Prior").click()
    page.get_by_role("button", name="Keep this answer").click()
    page.wait_for_selector(".kept")
    for name, value in {"low.shape": "1.5", "high.shape": "2.5", "low.B10": "1000", "high.B10": "5000"}.items():
        page.fill(f"[name='prior.{name}']", value)
        page.keyboard.press("Enter")
    page.wait_for_selector("[data-slot=warnings][data-status=current]", state="attached")
    page.evaluate("document.activeElement.blur()")
    page.mouse.move(0, 0)
    page.wait_for_timeout(500)
    page.screenshot(path=sys.argv[1])
explorer.close()
