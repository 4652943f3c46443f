"""Typer options made from the fields of `CallOptions`, and those that other commands share."""

from collections.abc import Sequence
from dataclasses import fields
from inspect import Parameter
from pathlib import Path
from types import UnionType
from typing import Annotated, get_args, get_origin

from typer import Option

from facewire.calling.option_spec import flag_of
from facewire.calling.options import OPTION_SPECS, CallOptions
from facewire.settings import parse_size as parse_size

_FIELDS = {field.name: field for field in fields(CallOptions)}


def option_for(name: str, command: str | None = None) -> object:
    """The typer option of a field of `CallOptions`, as `command` shows it."""
    spec = OPTION_SPECS[name]
    return Option(
        flag_of(name),
        *spec.aliases,
        metavar=spec.metavar,
        help=(spec.mirror_help if command == "mirror" else None) or spec.help,
        hidden=command in spec.hidden_in,
    )


def parameters_of(command: str) -> list[Parameter]:
    """A keyword parameter for each field of `CallOptions` that `command` takes."""
    parameters = []
    for name, spec in OPTION_SPECS.items():
        if command in spec.commands:
            default = spec.default_text or _FIELDS[name].default
            parameters.append(
                Parameter(
                    name,
                    Parameter.KEYWORD_ONLY,
                    default=None if default == () else default,
                    annotation=Annotated[_command_line_type(name), option_for(name, command)],
                )
            )
    return parameters


def _command_line_type(name: str) -> object:
    """Typer takes no unions, so a field's first type stands for it."""
    spec, declared = OPTION_SPECS[name], get_args(_FIELDS[name].type)[0]
    if spec.parse or spec.is_path:
        return Path if spec.is_path else str
    if get_origin(declared) is Sequence:
        return list[str]
    return get_args(declared)[0] if isinstance(declared, UnionType) else declared


Avatar = Annotated[str, option_for("avatar")]
Background = Annotated[str, option_for("background")]
Calibration = Annotated[Path | None, option_for("calibration")]
Codec = Annotated[str, option_for("codec")]
Deform = Annotated[str | None, option_for("deform")]
Force = Annotated[bool, option_for("force")]
Leds = Annotated[str | None, option_for("leds")]
Models = Annotated[Path | None, option_for("models")]
Picture = Annotated[str, option_for("picture")]
Prefer = Annotated[str | None, option_for("prefer")]
Renderer = Annotated[str, option_for("renderer")]
Seconds = Annotated[float | None, option_for("seconds")]
Size = Annotated[str, option_for("size")]
Tracker = Annotated[str, option_for("tracker")]
Transparent = Annotated[bool, option_for("transparent")]
