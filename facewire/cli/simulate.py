"""The commands under `facewire simulate`: a call, and one for each rig."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import facewire
from facewire.cli import options as shared
from facewire.cli.terminal import progress, summary, tell, tell_frames
from facewire.settings import parse_bitrate
from facewire.transport.link_model import LINK_NAMES

commands = Typer(help="Try a link, or a rig, that you do not have.", rich_markup_mode=None)


@commands.command()
def call(
    source: Annotated[str, Argument(help="A video, a take or a camera, as for 'send'.")],
    output: Annotated[
        str, Option("--output", "-o", metavar="OUT", help="A video, PNG files, or a take (.fwr).")
    ],
    link: Annotated[str | None, Option(metavar="NAME", help=f"{LINK_NAMES}; else perfect.")] = None,
    bitrate: Annotated[
        str | None, Option(metavar="N", help="Cap all that each end sends: 9600 or 9.6k.")
    ] = None,
    prefer: shared.Prefer = None,
    seed: Annotated[int, Option(metavar="N", help="Chooses the link's loss and jitter.")] = 0,
    stats: Annotated[
        Path | None, Option(metavar="F", help="Write the far end's figures as JSON.")
    ] = None,
    codec: shared.Codec = "compact",
    avatar: shared.Avatar = "me",
    picture: shared.Picture = "live",
    tracker: shared.Tracker = "auto",
    models: shared.Models = None,
    size: shared.Size = "512x512",
    fps: Annotated[
        float | None, Option(metavar="N", help="Frames sent (at most) and pictures drawn a second.")
    ] = None,
    seconds: shared.Seconds = None,
    mute: Annotated[bool, Option("--mute", help="Send no sound.")] = False,
    force: shared.Force = False,
) -> None:
    """Record what the far end of a call over a modelled link would see and hear."""
    with progress("Simulating") as report:
        done = facewire.simulate_call(
            source,
            output,
            link=link,
            bitrate=None if bitrate is None else parse_bitrate(bitrate),
            prefer=prefer,
            seed=seed,
            stats=stats,
            codec=codec,
            avatar=avatar,
            picture=picture,
            tracker=tracker,
            models=models,
            size=shared.parse_size(size),
            fps=fps,
            seconds=seconds,
            mute=mute,
            force=force,
            progress=report,
        )
    tell(f"Wrote {output}: {summary(done)}")


@commands.command()
def infrared(
    source: Annotated[str, Argument(help="Ordinary video of a face: a file, folder or camera.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help=".mp4 or .mkv")],
    rig: Annotated[
        str, Option(metavar="R", help="interlaced or progressive (rings), night-vision or hello.")
    ] = "interlaced",
    ambient: Annotated[
        str, Option(metavar="A", help="Other light: none, room, window or daylight.")
    ] = "room",
    glasses: Annotated[bool, Option("--glasses", help="Add the glare of glasses.")] = False,
    hand: Annotated[bool, Option("--hand", help="Cover the face every three seconds.")] = False,
    drop: Annotated[float, Option(metavar="P", help="Lose this share of the frames.")] = 0.0,
    seed: Annotated[int, Option(metavar="N", help="Chooses the eyes, glasses and noise.")] = 0,
    models: shared.Models = None,
    seconds: shared.Seconds = None,
    force: shared.Force = False,
) -> None:
    """Turn face video into what an infrared camera sees, with the truth beside it."""
    with progress("Simulating") as report:
        done = facewire.simulate_infrared(
            source,
            output,
            rig=rig,
            ambient=ambient,
            glasses=glasses,
            hand=hand,
            drop=drop,
            seed=seed,
            models=models,
            seconds=seconds,
            force=force,
            progress=report,
        )
    tell_frames(f"{output} and {done.truth}", done.frames, done.frames_with_face)


@commands.command()
def mirrors(
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help=".mp4 or .mkv")],
    source: Annotated[
        str | None, Argument(help="A face video or take to act out, if not the built-in one.")
    ] = None,
    noise: Annotated[float, Option(metavar="N", help="The sensor's, in levels of 255.")] = 3.0,
    blur: Annotated[float, Option(metavar="N", help="The lens's, in pixels.")] = 0.6,
    distortion: Annotated[float, Option(metavar="K", help="Radial; below 0 is a barrel.")] = -0.2,
    hand: Annotated[bool, Option("--hand", help="Cover the face every three seconds.")] = False,
    seed: Annotated[int, Option(metavar="N", help="Chooses the rig, head, dots and noise.")] = 0,
    models: shared.Models = None,
    seconds: shared.Seconds = None,
    force: shared.Force = False,
) -> None:
    """Film a head with dots between two mirrors, with the truth and a checkerboard beside it."""
    with progress("Simulating") as report:
        done = facewire.simulate_mirrors(
            source,
            output,
            noise=noise,
            blur=blur,
            distortion=distortion,
            hand=hand,
            seed=seed,
            models=models,
            seconds=seconds,
            force=force,
            progress=report,
        )
    tell_frames(f"{output}, {done.board} and {done.truth}", done.frames, done.frames_with_face)
