"""The commands that need no other end: track, render, measure, enrol, calibrate and doctor."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import facewire
from facewire.calling.options import PICTURES_HELP, SOURCE_HELP
from facewire.cli import options as shared
from facewire.cli.terminal import progress, summary, tell, tell_frames
from shared.errors import FacewireError, printable

Take = Annotated[Path, Argument(help="A .fwr file from 'track' or --record.")]


def track(
    source: Annotated[str, Argument(help=SOURCE_HELP)],
    output: Annotated[
        Path, Option("--output", "-o", metavar="OUT", help=".csv, .fwr, .c3d or .trc")
    ],
    tracker: shared.Tracker = "auto",
    leds: shared.Leds = None,
    calibration: shared.Calibration = None,
    csv_format: Annotated[
        str,
        Option(
            "--format",
            metavar="F",
            help="A CSV's columns: measurements, or livelink. "
            "For .c3d and .trc, on-head removes the head's motion.",
        ),
    ] = "measurements",
    codec: shared.Codec = "compact",
    avatar: shared.Avatar = "me",
    background: shared.Background = "plain",
    picture: shared.Picture = "live",
    models: shared.Models = None,
    fps: Annotated[
        float | None, Option(metavar="N", help="Track at most this many frames a second.")
    ] = None,
    seconds: shared.Seconds = None,
    mute: Annotated[bool, Option("--mute", help="Store no sound in a take.")] = False,
    force: shared.Force = False,
) -> None:
    """Track a source into measurements (.csv), a take (.fwr) or 3D markers (.c3d, .trc)."""
    with progress("Tracking") as report:
        done = facewire.track(
            source,
            output,
            tracker=tracker,
            leds=leds,
            calibration=calibration,
            format=csv_format,
            codec=codec,
            avatar=avatar,
            background=background,
            picture=picture,
            models=models,
            fps=fps,
            seconds=seconds,
            mute=mute,
            force=force,
            progress=report,
        )
    tell_frames(str(output), done.frames, done.frames_with_face)


def render(
    take: Take,
    output: Annotated[
        str,
        Option("--output", "-o", metavar="OUT", help=f"{PICTURES_HELP}; or .glb, for Blender."),
    ],
    avatar: shared.Avatar = "me",
    deform: shared.Deform = None,
    renderer: shared.Renderer = "auto",
    size: shared.Size = "512x512",
    fps: Annotated[
        float | None, Option(metavar="N", help="Pictures a second, instead of one a frame.")
    ] = None,
    transparent: shared.Transparent = False,
    models: shared.Models = None,
    licensed: Annotated[
        bool, Option("--licensed", help="You may make a changed copy, whatever the VRM says.")
    ] = False,
    force: shared.Force = False,
) -> None:
    """Draw a take as a video or PNG files, or export it as a 3D animation."""
    with progress("Rendering") as report:
        pictures = facewire.render(
            take,
            output,
            avatar=avatar,
            deform=deform,
            renderer=renderer,
            size=shared.parse_size(size),
            fps=fps,
            transparent=transparent,
            models=models,
            licensed=licensed,
            force=force,
            progress=report,
        )
    tell(f"Wrote {output}: {pictures} pictures.")


def measure(
    take: Take,
    as_json: Annotated[bool, Option("--json", help="Print JSON, in the keys of --stats.")] = False,
    plot: Annotated[
        Path | None, Option(metavar="F", help="Also chart its rates over time: .png, .svg or .pdf.")
    ] = None,
    force: shared.Force = False,
) -> None:
    """Print the bit rate of a take."""
    stats = facewire.measure(take, plot=plot, force=force)
    print(stats.to_json().rstrip() if as_json else summary(stats).replace("; ", "\n"))


def enrol(
    source: Annotated[str, Argument(help="A photo or video of you from the front, or a camera.")],
    output: Annotated[Path, Option("--output", "-o", metavar="ME.fwa", help="The avatar file.")],
    profile: Annotated[
        Path | None, Option(metavar="PHOTO", help="You from the side, for the depth of your face.")
    ] = None,
    background: shared.Background = "plain",
    models: shared.Models = None,
    seconds: shared.Seconds = None,
    force: shared.Force = False,
) -> None:
    """Make an avatar of your own face ahead of a call."""
    with progress("Enrolling") as report:
        done = facewire.enrol(
            source,
            output,
            profile=profile,
            background=background,
            models=models,
            seconds=seconds,
            force=force,
            progress=report,
        )
    tell(f"Wrote {output}: a portrait and {done.views} views in {done.size:,} bytes.")


def calibrate(
    source: Annotated[
        str | None, Argument(help="A checkerboard in the mirror rig: a video, folder or camera.")
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="NAME.rig.json", help="The calibration.")
    ] = None,
    sheet: Annotated[
        Path | None,
        Option(metavar="F.pdf", help="Write the board, and a map of the dots, to print."),
    ] = None,
    squares: Annotated[str, Option(metavar="AxB", help="The board's squares each way.")] = "6x7",
    square_mm: Annotated[float, Option(metavar="N", help="The side of a square.")] = 18.0,
    seconds: shared.Seconds = None,
    force: shared.Force = False,
) -> None:
    """Measure the camera and mirrors for --tracker mirrors."""
    if (source is None) != (output is None) or not (output or sheet):
        raise FacewireError(
            "give footage of the board and -o NAME.rig.json; --sheet F.pdf makes a board to print"
        )
    if sheet:
        facewire.mirror_sheet(sheet, squares=squares, square_mm=square_mm, force=force)
        tell(f"Wrote {sheet}.")
    if source is not None and output:
        with progress("Calibrating") as report:
            done = facewire.calibrate(
                source,
                output,
                squares=squares,
                square_mm=square_mm,
                seconds=seconds,
                force=force,
                progress=report,
            )
        tell(f"Wrote {output}: {done.poses} poses of the board fit within {done.error:.2f} pixels.")


def doctor(models: shared.Models = None) -> None:
    """Check the camera, sound, GL, virtual camera, models and network."""
    checks = facewire.doctor(models)
    for check in checks:
        print(f"{check.verdict:7}{check.name:12}{printable(check.detail, 500)}")
    if any(check.verdict == "broken" for check in checks):
        raise Exit(1)
