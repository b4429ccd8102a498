"""The server: on loopback only, under a secret address, and for no other site."""

import asyncio
import hmac
import secrets
import threading
from concurrent.futures import Future
from functools import partial
from importlib import resources
from typing import Any
from urllib.parse import quote

from bokeh.server.server import BaseServer
from bokeh.server.tornado import BokehTornado
from tornado import httpserver, httputil, ioloop, netutil, routing, web

from ..files.reading.formats.sources import MAX_BYTES
from ..likelihoods.errors import DataError
from ..likelihoods.notices import Option, refusal
from . import sources
from .session import Session
from .sources import Source
from .tab import State, Tab

PORT_IN_USE = refusal("port_in_use", "The page cannot listen on the port that was asked for.")
_LOOPBACK = "127.0.0.1"
_CLOSED_TABS_KEPT = 10  # for a reload
_POLICY = (
    "default-src 'none'; script-src 'self' 'nonce-{nonce}'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; "
    "connect-src 'self' {sockets}; base-uri 'none'; form-action 'none'"
)


class Page:
    """It serves from a thread of its own, so that a notebook's kernel stays free."""

    def __init__(self, source: Source | None, port: int, in_a_frame: bool) -> None:
        try:
            sockets = netutil.bind_sockets(port, _LOOPBACK)
        except OSError as error:
            why = f"Cannot listen on port {port}: {error.strerror}. Give another with "
            raise DataError(PORT_IN_USE(why, Option("port"), ", or none to take a free one.")) from None
        self.port: int = sockets[0].getsockname()[1]
        self.token, self.in_a_frame = secrets.token_urlsafe(24), in_a_frame
        self.hosts = [f"{name}:{self.port}" for name in (_LOOPBACK, "localhost")]
        self.first = State().with_source(source) if source else State()
        self.tabs: dict[str, Tab] = {}
        started: Future[None] = Future()
        self.thread = threading.Thread(target=lambda: asyncio.run(self._serve(sockets, started)), daemon=True)
        self.thread.start()
        started.result()

    @property
    def address(self) -> str:
        return f"http://{self.hosts[0]}/{self.token}/"

    def close(self) -> None:
        for tab in list(self.tabs.values()):
            tab.close()
        if self.thread.is_alive():
            self.loop.add_callback(self.closing.set)
            self.thread.join(timeout=5)

    async def _serve(self, sockets: list[Any], started: Future[None]) -> None:
        try:
            self.loop, self.closing = ioloop.IOLoop.current(), asyncio.Event()
            application = self._application()
            listener = httpserver.HTTPServer(_Guard(self, application), max_buffer_size=2 * MAX_BYTES)
            listener.add_sockets(sockets)
            BaseServer(self.loop, application, listener).start()
        except Exception as error:
            return started.set_exception(error)
        started.set_result(None)
        await self.closing.wait()
        listener.stop()
        await listener.close_all_connections()
        # An open page's socket must end first: a later Bokeh fails on one that outlives its session.
        others = asyncio.all_tasks() - {asyncio.current_task()}
        for task in others:
            task.cancel()
        await asyncio.gather(*others, return_exceptions=True)
        application.stop(wait=False)

    def _application(self) -> BokehTornado:
        nonce = secrets.token_urlsafe(16)
        static = {"path": str(resources.files(__package__) / "static")}
        application = BokehTornado(
            {"/": partial(Session, open_tab=self._open_tab, nonce=nonce)},
            prefix=self.token,
            extra_websocket_origins=self.hosts,
            extra_patterns=[
                (r"/page/(.*)", web.StaticFileHandler, static),
                (r"/upload/(\w+)", _Upload, {"tabs": self.tabs}),
                (r"/download/(\w+)/(\w+)", _Download, {"tabs": self.tabs}),
            ],
            use_index=False,
            include_cookies=[],
            include_headers=[],
            websocket_max_message_size_bytes=MAX_BYTES,
            check_unused_sessions_milliseconds=5000,
            log_function=lambda handler: None,  # a log would hold the token
        )
        policy = _POLICY.format(nonce=nonce, sockets=" ".join(f"ws://{host}" for host in self.hosts))
        application.add_transform(_adding_headers(policy + ("" if self.in_a_frame else "; frame-ancestors 'none'")))
        return application

    def _open_tab(self, before: str | None, on_change: Any) -> Tab:
        tab = Tab(self.first, self.tabs.get(before or ""), on_change)
        self.tabs[tab.name] = tab
        for name in [name for name, each in self.tabs.items() if each.errands.is_closed][:-_CLOSED_TABS_KEPT]:
            del self.tabs[name]
        return tab

    def admits(self, request: httputil.HTTPServerRequest) -> bool:
        """Another site may link to the page, and can ask nothing else of it. A foreign host name is DNS rebinding."""
        headers, token = request.headers, request.path.split("/")[1] if "/" in request.path else ""
        is_from_elsewhere = headers.get("Sec-Fetch-Site") in ("cross-site", "same-site")
        return (
            hmac.compare_digest(token.encode(), self.token.encode())
            and headers.get("Host") in self.hosts
            and headers.get("Origin") in (None, f"http://{headers['Host']}")
            and not (is_from_elsewhere and headers.get("Sec-Fetch-Mode") != "navigate")
        )


class _Guard(routing.Router):
    """Every request passes here first: for the page, a script, a file or the socket."""

    def __init__(self, page: Page, application: web.Application) -> None:
        self.page, self.application = page, application
        self.refusing = web.Application(default_handler_class=_Refusal, log_function=lambda handler: None)

    def find_handler(self, request: httputil.HTTPServerRequest, **options: Any) -> Any:
        return (self.application if self.page.admits(request) else self.refusing).find_handler(request, **options)


class _Refusal(web.RequestHandler):
    def prepare(self) -> None:
        self.set_status(403)
        self.set_header("Content-Type", "text/plain")
        self.finish("Open the whole address that lifebayes printed.\n")


def _adding_headers(policy: str) -> type[web.OutputTransform]:
    class Headers(web.OutputTransform):
        def transform_first_chunk(self, status: int, headers: Any, chunk: bytes, finishing: bool) -> Any:
            headers.pop("Access-Control-Allow-Origin", None)
            headers.update({"Content-Security-Policy": policy, "Referrer-Policy": "same-origin"})
            headers.update({"X-Content-Type-Options": "nosniff"})
            return status, headers, chunk

    return Headers


class _OfATab(web.RequestHandler):
    def initialize(self, tabs: dict[str, Tab]) -> None:
        self.tabs = tabs

    def tab(self, name: str) -> Tab:
        if name not in self.tabs:
            raise web.HTTPError(404)
        return self.tabs[name]


class _Upload(_OfATab):
    async def post(self, tab: str) -> None:
        read = partial(sources.uploaded, self.get_query_argument("name"), self.request.body)
        await asyncio.to_thread(self.tab(tab).open, read)


class _Download(_OfATab):
    def get(self, tab: str, view: str) -> None:
        if (file := self.tab(tab).file(view)) is None:
            raise web.HTTPError(404)
        self.set_header("Content-Type", "application/octet-stream")
        self.set_header("Content-Disposition", f"attachment; filename*=UTF-8''{quote(file[0], safe='')}")
        self.set_header("Cache-Control", "no-store")
        self.write(file[1])
