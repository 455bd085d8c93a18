"""The entry point: the list of commands, and exit statuses."""

import io
import signal
import sys
from importlib import import_module
from typing import Annotated

BAD_INPUT = 2
NO_PLAN = 3
COMMANDS = (
    "demo",
    "init",
    "run",
    "solve",
    "fit",
    "backtest",
    "wells",
    "check",
    "schema",
    "generate",
    "simulate",
    "record",
    "replay",
    "study",
)


def main() -> None:
    # SIGHUP would kill the daemon while its libraries load. So they load after this, and `run` lets it through.
    if sys.argv[1:2] != ["run"] or sys.platform == "win32":
        return _dispatch()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGHUP])
    try:
        _dispatch()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _dispatch() -> None:
    from importlib.metadata import version

    import typer

    from ..optimizer import InputError, NoPlanError

    def print_version(asked: bool) -> None:
        if asked:
            print(f"gaslift {version('gaslift-advisor')}")
            raise typer.Exit

    def gaslift(
        _version: Annotated[
            bool, typer.Option("--version", help="Print the version.", callback=print_version, is_eager=True)
        ] = False,
    ) -> None:
        """Real-time gas-lift advice: checked injection and transfer setpoints, with their gaps.

        Exit status: 0 done, 2 bad input, 3 no feasible plan, 1 anything else.
        """

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a well's name may not fit the terminal's encoding
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(gaslift)
    # Only the command asked for is imported, so that none pays for another's libraries.
    for name in [name for name in COMMANDS if name in sys.argv[1:2]] or COMMANDS:
        app.command(name)(getattr(import_module(f".{name}", __package__), name))
    try:
        app(prog_name="gaslift")
    except (InputError, NoPlanError) as error:
        print(error, file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError) else NO_PLAN)
