"""Parse the command line, run a command, and turn errors into messages."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from .._version import VERSION
from ..likelihoods.errors import DataError, EstimateError, LifebayesWarning, harmless
from . import compare, fit, plan, reproduce, study

_COMMANDS = (fit, compare, plan, study, reproduce)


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
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LifebayesWarning)  # each is printed with its result instead
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (DataError, EstimateError, OSError) as error:
        print(f"lifebayes: error: {harmless(str(error))}", file=sys.stderr)
        return 1 if isinstance(error, EstimateError) else 2
    except KeyboardInterrupt:
        print("lifebayes: interrupted", file=sys.stderr)
        return 130
    return status
