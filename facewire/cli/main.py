"""The `facewire` program: its commands, and how it starts and ends."""

import gc
import io
import logging
import os
import sys
from typing import Annotated

import typer

from facewire.cli import offline, simulate, stored
from facewire.cli.live import LIVE_COMMANDS, live_command
from facewire.cli.serve import serve
from facewire.cli.signals import catch_stop_signals
from facewire.cli.terminal import TerminalLogHandler, tell
from facewire.cli.train import prompt, train
from facewire.cli.web import web
from shared.errors import FacewireError
from shared.threads import ONE_THREAD, use_one_malloc_arena

FAILED, MISUSED, INTERRUPTED = 1, 2, 130
GC_THRESHOLDS = 5000, 5, 40
"""For `gc.set_threshold`. With the defaults, full collections slow the imports, and pause a server
of 5,000 clients for 0.1 s every few seconds."""

app = typer.Typer(
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _name, _help in LIVE_COMMANDS.items():
    app.command(_name, help=_help)(live_command(_name))
for _command in (
    web,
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
    gc.set_threshold(*GC_THRESHOLDS)
    use_one_malloc_arena()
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
    catch_stop_signals()
