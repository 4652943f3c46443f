"""The commands that prepare the templates tracker."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import facewire
from facewire.cli import options as shared
from facewire.cli.terminal import progress, tell


def train(
    source: Annotated[str, Argument(help="A camera, or a video of you making faces.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help=".fwt")],
    method: Annotated[
        str,
        Option(metavar="M", help="imitate (a camera's default), flow (a video's), or points."),
    ] = "auto",
    whole_face: Annotated[
        bool, Option("--whole-face", help="One set of views, not one for each region.")
    ] = False,
    threshold: Annotated[
        float, Option(metavar="N", help="A frame that matches no view this well becomes one.")
    ] = 0.7,
    tracker: Annotated[
        str, Option(metavar="T", help="What finds the face meanwhile: webcam, skin or infrared.")
    ] = "auto",
    models: shared.Models = None,
    seconds: shared.Seconds = None,
    force: shared.Force = False,
) -> None:
    """Learn your face, for --tracker templates."""
    with progress("Training") as report:
        done = facewire.train(
            source,
            output,
            method=method,
            whole_face=whole_face,
            threshold=threshold,
            tracker=tracker,
            models=models,
            seconds=seconds,
            force=force,
            progress=report,
        )
    tell(f"Wrote {output}: {sum(done.views)} views from {done.frames} frames, by {done.method}.")


def prompt(
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help=".mp4, .mkv or .webm")],
    force: shared.Force = False,
) -> None:
    """Write the video to copy, for 'train --method imitate' on a recording."""
    with progress("Drawing") as report:
        facewire.write_prompt(output, force=force, progress=report)
    tell(f"Wrote {output}. Start recording yourself, play it within 10 s, and copy each face.")
