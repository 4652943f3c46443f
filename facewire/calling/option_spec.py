"""How a field of `CallOptions` appears on the command line. Plain data, with no typer in it."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

CALLS = ("call", "send", "receive")
"""The commands that reach another machine."""
CALLS_AND_DEMO = (*CALLS, "demo")
ALL_COMMANDS = (*CALLS_AND_DEMO, "mirror")


@dataclass(frozen=True)
class OptionSpec:
    metavar: str | None
    """None for a flag."""
    help: str
    _: KW_ONLY
    aliases: tuple[str, ...] = ()
    is_path: bool = False
    """Whether it is read as a `Path`, which would spoil a URL or a folder's last slash."""
    parse: Callable[[str], object] | None = None
    """Turns its text into the field's value, where the field's type is not enough."""
    default_text: str | None = None
    """The default as a user would write it, for an option with `parse`."""
    commands: tuple[str, ...] = ALL_COMMANDS
    hidden_in: tuple[str, ...] = ()
    """Commands that accept it, but leave it out of their --help."""
    mirror_help: str | None = None
    """In place of `help`, where that speaks of the other end."""
    remembered: Callable[[str], object] | None = None
    """If `facewire config` stores it: the check that raises `FacewireError` for a bad value."""
    remembered_in: tuple[str, ...] = CALLS
    """The commands that use the stored value."""
    to_demo_sender: bool = False
    """Whether `demo` passes it on to its sending process."""


def flag_of(field_name: str) -> str:
    return "--" + field_name.replace("_", "-")
