"""Whom the server answers, and what becomes of moves that come faster than the answers."""

import http.client
import os
import socket
import subprocess
import sys
import threading
from urllib.parse import urlsplit

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lifebayes as lb
from lifebayes.app import edits, sources
from lifebayes.app.errands import Errands, Pending
from lifebayes.app.tab import State, Tab
from lifebayes.app.views.listing import VIEWS
from lifebayes.cli.main import main
from lifebayes.fits import methods

pytestmark = pytest.mark.xdist_group("page")
SOCKET = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "a" * 22 + "==",
}


@pytest.fixture(scope="module")
def explorer():
    page = lb.explore(lb.example("wingo"))
    yield urlsplit(page.address)
    page.close()


def ask(url, path, headers=(), method="GET"):
    connection = http.client.HTTPConnection(url.netloc, timeout=60)
    connection.request(method, path, headers=dict(headers))
    response = connection.getresponse()
    connection.close()
    return response


OWN_ANSWERS = {
    "": 200,
    "page/page.js": 200,
    "static/js/bokeh.min.js": 200,
    "ws": 400,
    "download/a/b": 404,
    "upload/a": 405,
}


@pytest.mark.parametrize("path", OWN_ANSWERS)
def test_nothing_is_served_without_the_token_or_to_another_origin(explorer, path):
    own = explorer.path + path
    assert ask(explorer, own).status == OWN_ANSWERS[path]
    for wrong in (f"/{path}", f"{explorer.path[:-2]}/{path}", f"/x{own}"):
        assert ask(explorer, wrong).status == 403
    for headers in (
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null", **SOCKET},
        {"Host": f"rebound.invalid:{explorer.port}"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Mode": "no-cors"},
    ):
        assert ask(explorer, own, headers).status == 403


def test_it_listens_on_loopback_only_and_serves_no_other_file(explorer):
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == "LISTEN"]
    assert [each.ip for each in listening if each.port == explorer.port] == ["127.0.0.1"]
    assert "default-src 'none'" in ask(explorer, explorer.path).headers["Content-Security-Policy"]
    assert ask(explorer, f"{explorer.path}page/%2e%2e/server.py").status == 403


def test_what_stops_it_from_starting(capsys, monkeypatch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["app", "--port", str(taken.getsockname()[1])]) == 2
    assert "Give another with --port" in capsys.readouterr().err
    assert main(["app", str(tmp_path / "absent.csv")]) == 2
    assert "Check the path" in capsys.readouterr().err
    with pytest.raises(lb.DataError, match="takes a Sample"):
        lb.explore("pumps.csv")
    monkeypatch.setitem(sys.modules, "bokeh", None)
    assert main(["app"]) == 2
    assert "pip install 'lifebayes[app]'" in capsys.readouterr().err


def test_nothing_else_loads_the_page():
    code = "import sys, lifebayes.cli.main; print(sorted({'bokeh', 'jinja2', 'tornado'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"


def test_of_the_moves_made_during_a_fit_only_the_last_is_computed(monkeypatch):
    fitted, busy, free, changed, fit = [], threading.Event(), threading.Event(), threading.Event(), methods.fit

    def slow_fit(problem, method, *more, **options):
        fitted.append(problem.typed_priors.get("c"))
        busy.set()
        free.wait()
        return fit(problem, method, *more, **options)

    monkeypatch.setattr(methods, "fit", slow_fit)
    tab = Tab(State().with_source(sources.example("wingo")), None, changed.set)
    assert busy.wait(60)
    for high in range(2, 20):
        tab.act({"do": "enter", "entries": {"prior.typed": f"c = between(1, {high})"}})
    free.set()
    while tab.status_of(VIEWS["answer"]) != "current":
        assert changed.wait(60)
        changed.clear()
    tab.close()
    assert list(dict.fromkeys(fitted)) == [None, "between(1, 19)"]


@pytest.mark.parametrize("stop", [lambda errands: errands.cancel("check"), Errands.close])
def test_stopping_an_errand_ends_its_process(stop):
    began = threading.Event()
    errands = Errands(began.set)
    with pytest.raises(Pending):
        errands.result("check", "key", lambda progress: progress(str(os.getpid()), 0, 1) or threading.Event().wait())
    assert began.wait(120)
    worker = psutil.Process(int(errands.running["check"].stage.label))
    began.clear()
    stop(errands)
    assert began.wait(120)
    assert psutil.wait_procs([worker], timeout=60)[1] == []


def test_a_cell_that_is_run_again_takes_over_its_port():
    first = lb.explore()
    second = lb.explore(port=urlsplit(first.address).port)
    assert [ask(url := urlsplit(page.address), url.path).status for page in (first, second)] == [403, 200]
    second.close()


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans())))
def test_ticking_rows_keeps_the_list_of_those_skipped(ticks):
    entries, left_out = {"read.skip": "3-6"}, {3, 4, 5, 6}
    for number, is_used in ticks:
        entries = edits.with_row(entries, number, is_used)
        left_out = left_out - {number} if is_used else left_out | {number}
    assert sorted(number for span in edits.skipped(entries) for number in span) == sorted(left_out)
