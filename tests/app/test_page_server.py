"""Whom the server answers, and what becomes of moves that come faster than the answers."""

import http.client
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


@pytest.mark.parametrize("path", ["", "page/page.js", "static/js/bokeh.min.js", "ws", "metadata", "download/a/data"])
def test_nothing_is_served_without_the_token_or_to_another_origin(explorer, path):
    own = explorer.path + path
    assert ask(explorer, own).status != 403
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


@given(st.lists(st.tuples(st.integers(1, 12), st.booleans())))
def test_ticking_rows_keeps_the_list_of_those_skipped(ticks):
    entries, left_out = {"read.skip": "3-6"}, {3, 4, 5, 6}
    for number, is_used in ticks:
        entries = edits.with_row(entries, number, is_used)
        left_out = left_out - {number} if is_used else left_out | {number}
    assert sorted(number for span in edits.skipped(entries) for number in span) == sorted(left_out)
