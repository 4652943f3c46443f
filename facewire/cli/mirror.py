"""The command that shows your own avatar with no call."""

from typing import Annotated

from typer import Option

import facewire
from facewire.cli import options as shared
from facewire.cli.terminal import tell


def mirror(
    source: Annotated[str | None, Option(metavar="S", help=shared.SOURCE_HELP)] = None,
    tracker: shared.Tracker = "auto",
    leds: shared.Leds = None,
    calibration: shared.Calibration = None,
    avatar: shared.Avatar = "me",
    background: shared.Background = "plain",
    deform: shared.Deform = None,
    renderer: shared.Renderer = "auto",
    models: shared.Models = None,
    mute: Annotated[bool, Option("--mute", help="Record no sound.")] = False,
    microphone: Annotated[str | None, Option(metavar="D", help=shared.MICROPHONE_HELP)] = None,
    headless: shared.Headless = False,
    seconds: shared.Seconds = None,
    size: shared.Size = "512x512",
    fps: Annotated[float | None, Option(metavar="N", help="Pictures drawn a second.")] = None,
    record: Annotated[str | None, Option(metavar="F", help=f"{shared.PICTURES_HELP}.")] = None,
    transparent: shared.Transparent = False,
    virtual_camera: shared.VirtualCamera = False,
    virtual_device: shared.VirtualDevice = None,
    mjpeg: shared.Mjpeg = None,
    vmc: shared.Vmc = None,
    vmc_shapes: shared.VmcShapes = "both",
    to: shared.To = None,
    stats: shared.StatsFile = None,
    force: shared.Force = False,
) -> None:
    """Show your own avatar, here or in another program, with no call."""
    from facewire.files.config import Config

    microphone = Config(blank=mute or record is None).sound_device("microphone", microphone)
    done = facewire.mirror(
        facewire.CallOptions(
            source=source,
            tracker=tracker,
            leds=leds,
            calibration=calibration,
            avatar=avatar,
            background=background,
            deform=deform,
            renderer=renderer,
            models=models,
            mute=mute,
            microphone=microphone,
            headless=headless,
            seconds=seconds,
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
            force=force,
        )
    )
    tell(f"{done.seconds:.1f} s; {done.frames_rendered} pictures drawn")
