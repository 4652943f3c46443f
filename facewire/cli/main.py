"""The `facewire` program: its commands, and how it starts and ends."""

import gc
import io
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from facewire.cli import offline, simulate, stored
from facewire.cli.live import live_command
from facewire.cli.mirror import mirror
from facewire.cli.serve import serve
from facewire.cli.terminal import TerminalLogHandler, tell
from facewire.cli.train import prompt, train
from shared.clock import monotonic
from shared.errors import FacewireError
from shared.threads import ONE_THREAD

FAILED, MISUSED, INTERRUPTED = 1, 2, 130
CLOSING_SECONDS = 5.0
RARE_FULL_COLLECTIONS = 5000, 5, 40
"""By default they slow the imports, and stop a server of 5,000 for 0.1 s every few seconds."""

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _help in {
    "demo": "Hold a whole call on this machine, between two processes.",
    "call": "Send your face and see theirs.",
    "send": "Send only.",
    "receive": "Receive only.",
}.items():
    app.command(_name, help=_help)(live_command(_name))
for _command in (
    mirror,
    serve,
    offline.track,
    offline.render,
    offline.measure,
    offline.enrol,
    offline.calibrate,
    train,
    prompt,
    stored.avatars,
    stored.config,
    offline.doctor,
):
    app.command()(_command)
app.add_typer(simulate.commands, name="simulate")


@app.callback(invoke_without_command=True)
def _before_any_command(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """A face-to-face call for links too thin for video."""
    if version:
        from importlib import metadata

        print(f"facewire {metadata.version('facewire')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main() -> None:
    debugging = bool(os.environ.get("FACEWIRE_DEBUG"))
    _prepare_process(debugging)
    try:
        code = app(prog_name="facewire", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        code = INTERRUPTED
    except typer.TyperException as error:
        tell(f"facewire: {error.format_message()} See --help.")
        code = MISUSED
    except Exception as error:
        if debugging:
            raise
        if isinstance(error, FacewireError):
            tell(f"facewire: {error}")
        else:
            tell(
                f"facewire: unexpected {type(error).__name__}: {error}; "
                "set FACEWIRE_DEBUG=1 to see where"
            )
        code = FAILED
    if code == INTERRUPTED:
        tell("facewire: stopped; anything written so far is whole")
    gc.freeze()  # all files are closed, and a last collection would only delay the exit
    sys.exit(code)


def _prepare_process(debugging: bool) -> None:
    gc.set_threshold(*RARE_FULL_COLLECTIONS)
    for variable, value in ONE_THREAD.items():
        os.environ.setdefault(variable, value)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    ours = logging.getLogger("facewire")
    ours.setLevel(logging.INFO)
    ours.addHandler(TerminalLogHandler())
    if not debugging:
        # Libraries log tracebacks for what a peer or a port scanner can cause at will.
        logging.getLogger().addHandler(logging.NullHandler())
    stop = _StopSignalHandler()
    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), stop)


class _StopSignalHandler:
    """Makes any polite signal a Ctrl-C. A second must not cut short the closing of a recording."""

    def __init__(self) -> None:
        self._deaf_until = float("-inf")

    def __call__(self, *_: object) -> None:
        if monotonic() >= self._deaf_until:
            self._deaf_until = monotonic() + CLOSING_SECONDS
            raise KeyboardInterrupt
