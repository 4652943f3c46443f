"""The commands that take `CallOptions`: demo, call, send, receive and mirror."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from inspect import Parameter, Signature
from typing import Annotated, Any

from typer import Argument

import facewire
from facewire.calling.options import OPTION_SPECS, CallOptions
from facewire.cli.options import parameters_of
from facewire.cli.signals import stop_asked
from facewire.cli.terminal import status_line, summary, tell, tell_qr_code
from facewire.jobs.demo_process import sender_process
from facewire.settings import NONE
from shared.errors import FacewireError

LIVE_COMMANDS = {
    "demo": "Hold a whole call on this machine, between two processes.",
    "call": "Send your face and see theirs.",
    "send": "Send only.",
    "receive": "Receive only.",
    "mirror": "Show your own avatar, here or in another program, with no call.",
}
ANSWERED_BY = {"call": "call", "send": "receive", "receive": "send"}


def live_command(command: str) -> Callable[..., None]:
    """A function whose signature, which typer reads, has the options that `command` takes."""

    def run(words: list[str] | None = None, **given: Any) -> None:
        options = call_options(command, given)
        if command == "mirror":
            stats = facewire.mirror(options)
            tell(f"{stats.seconds:.1f} s; {stats.frames_rendered} pictures drawn")
            return
        # Before the slow imports, so that the demo's two ends load at the same time.
        with sender_process() if command == "demo" else nullcontext():
            # The shell splits an invitation that has spaces.
            _hold_call(command, " ".join(words) if words else None, options)

    parameters = [] if command == "mirror" else [_invitation_parameter(command)]
    parameters += parameters_of(command)
    vars(run)["__signature__"] = Signature(parameters)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def call_options(command: str, given: Mapping[str, Any]) -> CallOptions:
    """From the command line's values, with stored settings in place of those that it lacks."""
    from facewire.files.config import Config

    config, values = cache(Config), dict[str, Any]()
    devices = _uses_sound_devices(command, given)
    for name, value in given.items():
        spec = OPTION_SPECS[name]
        if spec.remembered and value == NONE:
            continue
        if spec.remembered and value is None and command in spec.remembered_in:
            value = config().usable(name) if devices.get(name, True) else None
        if value is not None:
            values[name] = spec.parse(value) if spec.parse else value
    return CallOptions(**values, stop=stop_asked)


def _uses_sound_devices(command: str, given: Mapping[str, Any]) -> dict[str, bool]:
    """A stored device that would not be opened is not looked for, nor reported as missing."""
    captures = given["record"] is not None if command == "mirror" else command != "receive"
    return {
        "microphone": captures and not given["mute"],
        "speaker": command != "send" and not (given["headless"] and given["record"]),
    }


def _invitation_parameter(command: str) -> Parameter:
    argument = Argument(
        metavar="INVITE",
        help="The other side's invitation or link. Leave it out to open a room.",
        hidden=command == "demo",
    )
    annotation = Annotated[list[str] | None, argument]
    return Parameter("words", Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _hold_call(command: str, invite: str | None, options: CallOptions) -> None:
    from facewire.cli.texts.printing import tell_text
    from facewire.cli.texts.reader import typed_texts

    def announce(invitation: str) -> None:
        tell(
            f"Waiting. On each other machine, run 'facewire {ANSWERED_BY[command]}' with this word:"
        )
        with status_line.set_aside():
            print(invitation, flush=True)

    def announce_link(link: str) -> None:
        tell("Or open this link in a browser. Its gateway sees and hears that guest's call:")
        tell(link)
        tell_qr_code(link)

    if command == "demo" and invite is not None:
        raise FacewireError(
            "the demo takes no invitation; give a video as --source, or use 'facewire call'"
        )
    options = replace(options, on_invite=announce, on_status=status_line.show, on_text=tell_text)
    if command != "demo":
        options = replace(options, on_link=announce_link)
    with typed_texts(options.source) as texts:
        options = replace(options, texts=texts)
        hold = getattr(facewire, command)
        stats = hold(options) if command == "demo" else hold(invite, options)
    if stats.seconds:
        tell(summary(stats))
