"""The entry point: the list of commands, and exit statuses."""

import io
import sys
from importlib import import_module
from importlib.metadata import version
from typing import Annotated

import typer

from ..optimizer import InputError, NoPlanError

BAD_INPUT = 2
NO_PLAN = 3
COMMANDS = (
    "demo",
    "init",
    "run",
    "solve",
    "fit",
    "wells",
    "check",
    "schema",
    "generate",
    "simulate",
    "record",
    "replay",
    "study",
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gaslift {version('gaslift-advisor')}")
        raise typer.Exit


@app.callback()
def gaslift(
    _version: Annotated[
        bool, typer.Option("--version", help="Print the version.", callback=_print_version, is_eager=True)
    ] = False,
) -> None:
    """Real-time gas-lift advice: checked injection and transfer setpoints, with their gaps.

    Exit status: 0 done, 2 bad input, 3 no feasible plan, 1 anything else.
    """


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a well's name may not fit the terminal's encoding
    # Only the command asked for is imported, so that none pays for another's libraries.
    for name in [name for name in COMMANDS if name in sys.argv[1:2]] or COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    try:
        app(prog_name="gaslift")
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT)
    except NoPlanError as error:
        print(error, file=sys.stderr)
        sys.exit(NO_PLAN)
