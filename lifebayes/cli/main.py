"""Parse the command line, run a command, and turn errors into messages."""

import argparse
import os
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout

from .._version import VERSION
from ..likelihoods.errors import DataError, EstimateError, collecting, harmless
from ..likelihoods.notices import refusal, worded
from . import app, compare, demonstrate, fit, forecast, paper, plan, reproduce, study, system
from .outputs import print_error
from .stream import Stream

SYSTEM_ERROR = refusal("system_error", "The operating system refused something, such as opening a file.")
_COMMANDS = (fit, app, compare, demonstrate, forecast, system, plan, study, paper, reproduce)
_WRITTEN = ("report", "save", "plot", "csv", "markdown", "latex", "out")
_PATHS = ("file", "pilot", "checkpoint", *_WRITTEN)
_INTERRUPTED, _CLOSED_PIPE = 130, 141  # as a shell reports SIGINT and SIGPIPE


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("lifebayes", description="Bayesian inference from censored life tests.")
    parser.add_argument("--version", action="version", version=f"lifebayes {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(name: str, summary: str) -> argparse.ArgumentParser:
        # No abbreviations: a later flag would make a script's abbreviation ambiguous.
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument("--json", action="store_true", help="print JSON instead of text")
        return command

    for module in _COMMANDS:
        module.register(add)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Exit with 0 on success, 1 if an answer does not exist, and 2 if the input is wrong."""
    arguments = _parser().parse_args(argv)
    for name in _PATHS:  # a shell leaves the ~ of --save=~/fit.nc as it is
        if path := getattr(arguments, name, None):
            home = os.path.expanduser
            setattr(arguments, name, list(map(home, path)) if isinstance(path, list) else home(path))
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    output = Stream(sys.stdout, carry_on=any(getattr(arguments, name, None) for name in _WRITTEN))
    with redirect_stdout(output), redirect_stderr(Stream(sys.stderr, carry_on=True)):
        status = _run(arguments)
    return status or (_CLOSED_PIPE if output.broken else 0)


def _run(arguments: argparse.Namespace) -> int:
    try:
        with collecting():  # each warning is printed with its result instead
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        return _CLOSED_PIPE
    except (DataError, EstimateError, OSError) as error:
        notice = SYSTEM_ERROR(str(error)) if isinstance(error, OSError) else error.notice
        print_error(f"{worded(notice, 'command')} [{notice.code}]" if arguments.json else notice)
        return 1 if isinstance(error, EstimateError) else 2
    except KeyboardInterrupt as interrupt:
        advice = f". {harmless(str(interrupt))}" if interrupt.args else ""
        print(f"lifebayes: interrupted{advice}", file=sys.stderr)
        return _INTERRUPTED
    return status
