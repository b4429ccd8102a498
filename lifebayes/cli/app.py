"""`lifebayes app`."""

import argparse
import signal
import time
import webbrowser
from contextlib import suppress

from ..app.sources import started_with
from ..app.starting import start
from . import arguments as shared
from .outputs import print_json


def register(add: shared.AddCommand) -> None:
    parser = add("app", "Fit, check and decide on a page in your browser.")
    parser.set_defaults(run=run)
    parser.add_argument("file", nargs="?", metavar="FILE", help="data to start with, or a saved fit")
    parser.add_argument(
        "--port", type=int, metavar="N", help="to listen on, on this machine only (default: a free one)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(arguments: argparse.Namespace) -> None:
    page = start(started_with(arguments.file) if arguments.file else None, arguments.port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the background work is stopped too
    with suppress(KeyboardInterrupt):
        if arguments.json:
            print_json({"address": page.address})
        else:
            print(f"lifebayes is at {page.address}\nKeep that address to yourself. Press Ctrl+C to stop.")
        print(end="", flush=True)
        if not arguments.no_browser:
            webbrowser.open(page.address)
        while True:
            time.sleep(60)
    page.close()
