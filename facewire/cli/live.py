"""The commands that hold a call: demo, call, send and receive."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import facewire
from facewire.cli import options as shared
from facewire.cli.terminal import status_line, summary, tell
from facewire.settings import parse_bitrate
from shared.errors import FacewireError

ANSWERED_BY = {"call": "call", "send": "receive", "receive": "send"}


def live_command(name: str) -> Callable[..., None]:
    """They share one list of options; each hides those that mean nothing to it."""
    is_demo = name == "demo"

    def announce(invitation: str) -> None:
        tell(f"Waiting. On each other machine, run 'facewire {ANSWERED_BY[name]}' with this word:")
        print(invitation, flush=True)

    def command(
        words: Annotated[
            list[str] | None,
            Argument(
                metavar="INVITE",
                help="The other side's invitation. Leave it out to open a room.",
                hidden=is_demo,
            ),
        ] = None,
        source: Annotated[
            str | None, Option(metavar="S", help=shared.SOURCE_HELP, hidden=name == "receive")
        ] = None,
        tracker: shared.Tracker = "auto",
        leds: shared.Leds = None,
        calibration: shared.Calibration = None,
        codec: shared.Codec = "compact",
        avatar: shared.Avatar = "me",
        background: shared.Background = "plain",
        deform: shared.Deform = None,
        renderer: shared.Renderer = "auto",
        models: shared.Models = None,
        mute: Annotated[bool, Option("--mute", help="Send no sound.")] = False,
        microphone: Annotated[
            str | None, Option(metavar="D", help=shared.MICROPHONE_HELP, hidden=name == "receive")
        ] = None,
        speaker: Annotated[
            str | None, Option(metavar="D", help=shared.SPEAKER_HELP, hidden=name == "send")
        ] = None,
        bitrate: Annotated[
            str | None,
            Option(metavar="N", help="Cap all that this end sends, headers too: 9600 or 9.6k."),
        ] = None,
        link: Annotated[
            str | None,
            Option(metavar="NAME", help="Simulate a link: 2g, satellite, radio or bad-wifi."),
        ] = None,
        patience: Annotated[
            float, Option(metavar="N", help="Wait this many seconds for a link that has gone.")
        ] = 60.0,
        headless: shared.Headless = False,
        seconds: shared.Seconds = None,
        wait: Annotated[
            float | None,
            Option(metavar="N", help="Give up if no call begins in this many seconds."),
        ] = None,
        size: shared.Size = "512x512",
        fps: Annotated[
            float | None,
            Option(metavar="N", help="Frames sent (at most) and pictures drawn a second."),
        ] = None,
        record: Annotated[
            str | None,
            Option(
                metavar="F",
                help=f"{shared.PICTURES_HELP}; or .fwr for the bytes received.",
                hidden=name == "send",
            ),
        ] = None,
        transparent: shared.Transparent = False,
        virtual_camera: shared.VirtualCamera = False,
        virtual_device: shared.VirtualDevice = None,
        mjpeg: shared.Mjpeg = None,
        vmc: shared.Vmc = None,
        vmc_shapes: shared.VmcShapes = "both",
        to: shared.To = None,
        stats: shared.StatsFile = None,
        invite_file: Annotated[
            Path | None, Option(metavar="F", help="Also write the invitation here.", hidden=is_demo)
        ] = None,
        force: shared.Force = False,
        own_name: Annotated[
            str | None,
            Option("--name", metavar="NAME", help="What others call you.", hidden=is_demo),
        ] = None,
        server: Annotated[
            str | None, Option(metavar="URL", help="Open the room on this server.", hidden=is_demo)
        ] = None,
        stun: Annotated[
            str | None, Option(metavar="HOST", help="A STUN server, for routers.", hidden=is_demo)
        ] = None,
        turn: Annotated[
            str | None,
            Option(metavar="USER:PASSWORD@HOST", help="A TURN server, to relay.", hidden=is_demo),
        ] = None,
        long_invitation: Annotated[
            bool,
            Option(
                "--long-invitation",
                help="Open a room for two that older clients can join.",
                hidden=is_demo,
            ),
        ] = False,
        host: Annotated[
            str, Option(metavar="H", help="Where the inside server listens.", hidden=is_demo)
        ] = "0.0.0.0",
        port: Annotated[
            int, Option(metavar="P", help="Its port; 0 is any free one.", hidden=is_demo)
        ] = 0,
    ) -> None:
        from facewire.files.config import Config

        invite = " ".join(words) if words else None  # the shell splits one that has spaces
        remembered, nothing = Config(), Config(blank=True)
        chosen = (nothing if is_demo else remembered).or_remembered
        captures = name != "receive" and not mute
        plays = name != "send" and not (headless and record)
        bitrate = chosen("bitrate", bitrate)
        options = facewire.CallOptions(
            source=source,
            tracker=tracker,
            leds=leds,
            calibration=calibration,
            codec=codec,
            avatar=avatar,
            background=background,
            deform=deform,
            renderer=renderer,
            models=models,
            mute=mute,
            microphone=(remembered if captures else nothing).sound_device("microphone", microphone),
            speaker=(remembered if plays else nothing).sound_device("speaker", speaker),
            bitrate=None if bitrate is None else parse_bitrate(bitrate),
            link=link,
            patience=patience,
            headless=headless,
            seconds=seconds,
            wait=wait,
            size=shared.parse_size(size),
            fps=fps,
            record=record,
            transparent=transparent,
            virtual_camera=virtual_camera,
            virtual_device=virtual_device,
            mjpeg=mjpeg,
            vmc=vmc,
            vmc_shapes=vmc_shapes,
            to=to or (),
            stats=stats,
            invite_file=invite_file,
            force=force,
            name=chosen("name", own_name),
            server=chosen("server", server),
            stun=chosen("stun", stun),
            turn=chosen("turn", turn),
            long_invitation=long_invitation,
            host=host,
            port=port,
            on_invite=announce,
            on_status=status_line.show,
        )
        if is_demo and invite is not None:
            raise FacewireError(
                "the demo takes no invitation; give a video as --source, or use 'facewire call'"
            )
        figures = facewire.demo(options) if is_demo else getattr(facewire, name)(invite, options)
        if figures.seconds:
            tell(summary(figures))

    return command
