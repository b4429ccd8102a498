"""`lb.explore`, in a real JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time

import nbformat
import pytest
from driving import Screen, agree

import lifebayes as lb

pytestmark = pytest.mark.xdist_group("page")
MODEL = "lb.Model(lb.example('wingo'), 'burr12', {'c': lb.Gamma(1, 1), 'k': lb.Gamma(2, rate=lambda c: c)})"
OFFLINE = ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]


@pytest.fixture
def jupyter(tmp_path):
    """The address of a notebook."""
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(f"import lifebayes as lb\nlb.explore({MODEL})")]
    )
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(notebook, tmp_path / "test.ipynb")
    token, home = secrets.token_hex(), tmp_path / "jupyter"
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"), str(home))
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        *OFFLINE,
    ]
    command += [f"--IdentityProvider.token={token}", "--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders, stderr=subprocess.DEVNULL) as server:
        try:
            while not (found := [text for path in home.glob("jpserver-*.json") if (text := path.read_text())]):
                assert server.poll() is None, "JupyterLab did not start"
                time.sleep(0.2)
            yield f"http://localhost:{json.loads(found[0])['port']}/lab/tree/test.ipynb?token={token}"
        finally:
            server.terminate()


def test_a_model_is_explored_under_its_cell(browser, jupyter):
    page = browser.new_page(viewport={"width": 1400, "height": 1100})
    screen = Screen(page, page.frame_locator("iframe[title=lifebayes]"))
    page.goto(jupyter)
    page.get_by_text("| Idle").wait_for()
    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Control+Enter")
    model = eval(MODEL)
    assert agree(screen.settled().numbers()[:1], [model.fit("quadrature").estimate("B10", "absolute")])

    screen.press("Prior").field("prior.given").uncheck()
    screen.enter("prior.low.c", "2")
    fit = lb.Model(model.sample, "burr12", {"c": lb.Between(2, 4)}).fit("quadrature")
    assert agree(screen.numbers()[1:], fit.interval("B10", kind="equal_tailed"))
    names = {"model": model}
    exec(screen.press("Take away").frame.locator("#python").text_content(), names)
    assert names["fit"].interval("B10") == fit.interval("B10")
    page.close()
