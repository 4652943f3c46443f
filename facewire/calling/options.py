"""The options of a call, a demo and the mirror.

This is their only list. The commands' signatures, the stored settings and the command line of the
demo's sender are generated from each field's `OptionSpec`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from queue import Queue
from threading import Event
from typing import TYPE_CHECKING, Annotated, get_args, get_origin

from facewire import settings
from facewire.calling.option_spec import ALL_COMMANDS, CALLS_AND_DEMO, OptionSpec
from facewire.settings import DEFAULT_SIZE, PathLike
from facewire.transport.link_model import LINK_NAMES

if TYPE_CHECKING:
    from shared.arrays import Picture

SHORTEST_TIMED_WAIT_SECONDS = 30.0
PICTURES_HELP = ".mp4, .mkv, .webm, or PNG files as frames/ or frames/%04d.png"
SOURCE_HELP = (
    "A camera's number or name, a video file, an image folder, a stream URL, a take, a Live Link "
    "CSV, or another tracker: vmc://:39539, livelink://:11111 or openseeface://:11573."
)


def _room_option(
    metavar: str | None,
    help: str,
    *,
    is_path: bool = False,
    remembered: Callable[[str], object] | None = None,
) -> OptionSpec:
    """An option about signalling, which the demo arranges itself and the mirror does without."""
    return OptionSpec(
        metavar,
        help,
        is_path=is_path,
        remembered=remembered,
        commands=CALLS_AND_DEMO,
        hidden_in=("demo",),
    )


@dataclass(frozen=True, kw_only=True)
class CallOptions:
    """Each field is the command-line option of the same name; docs/usage.md explains them."""

    source: Annotated[
        PathLike | int | None,
        OptionSpec("S", SOURCE_HELP, hidden_in=("receive",), to_demo_sender=True),
    ] = None
    """None is the first camera."""
    tracker: Annotated[
        str,
        OptionSpec(
            "T",
            "webcam, infrared, skin, templates, mirrors, or auto to choose.",
            to_demo_sender=True,
        ),
    ] = "auto"
    leds: Annotated[
        str | None,
        OptionSpec(
            "PORT", "The serial port or pyserial URL of the LED rings.", to_demo_sender=True
        ),
    ] = None
    calibration: Annotated[
        PathLike | None,
        OptionSpec(
            "F",
            "From 'calibrate' or 'train'.",
            aliases=("--templates",),
            is_path=True,
            to_demo_sender=True,
        ),
    ] = None
    codec: Annotated[
        str,
        OptionSpec(
            "C",
            "The frame format: compact, classic (64 bytes) or muscles.",
            commands=CALLS_AND_DEMO,
            to_demo_sender=True,
        ),
    ] = "compact"
    avatar: Annotated[
        PathLike,
        OptionSpec(
            "A",
            "me (the sender's own face), head, or a .fwa, .vrm or .glb file.",
            to_demo_sender=True,
        ),
    ] = "me"
    background: Annotated[
        str,
        OptionSpec(
            "B", "plain, or keep to send a still of the room behind you.", to_demo_sender=True
        ),
    ] = "plain"
    picture: Annotated[
        str,
        OptionSpec(
            "P", "live, or portrait to send one still and a few views.", to_demo_sender=True
        ),
    ] = "live"
    deform: Annotated[
        str | None,
        OptionSpec("D", "How a built-in avatar moves: regions, rbf, muscles or markers."),
    ] = None
    renderer: Annotated[str, OptionSpec("R", "auto, gl or software.")] = "auto"
    models: Annotated[
        PathLike | None,
        OptionSpec(
            "DIR", "The face models, for an offline machine.", is_path=True, to_demo_sender=True
        ),
    ] = None
    mute: Annotated[
        bool,
        OptionSpec(None, "Send no sound.", mirror_help="Record no sound.", to_demo_sender=True),
    ] = False
    microphone: Annotated[
        str | int | None,
        OptionSpec(
            "D",
            "A microphone's number, or a part of its name; 'doctor' lists them.",
            hidden_in=("receive",),
            remembered=settings.check_device_name,
            remembered_in=ALL_COMMANDS,
            to_demo_sender=True,
        ),
    ] = None
    """A number, or a part of a name. None is the system's default, as for `speaker`."""
    speaker: Annotated[
        str | int | None,
        OptionSpec(
            "D",
            "A speaker's number, or a part of its name; 'doctor' lists them.",
            commands=CALLS_AND_DEMO,
            hidden_in=("send",),
            remembered=settings.check_device_name,
            remembered_in=CALLS_AND_DEMO,
        ),
    ] = None
    bitrate: Annotated[
        float | None,
        OptionSpec(
            "N",
            "Cap all that this end sends, headers too: 9600 or 9.6k.",
            parse=settings.parse_bitrate,
            commands=CALLS_AND_DEMO,
            remembered=lambda text: settings.check_bitrate(settings.parse_bitrate(text)),
            to_demo_sender=True,
        ),
    ] = None
    """In bits a second."""
    prefer: Annotated[
        str | None,
        OptionSpec(
            "P",
            "On a thin link, give more to the voice or to the picture.",
            commands=CALLS_AND_DEMO,
            hidden_in=("receive",),
            to_demo_sender=True,
        ),
    ] = None
    """None balances them."""
    link: Annotated[
        str | None,
        OptionSpec(
            "NAME",
            f"Simulate a link: {LINK_NAMES}.",
            commands=CALLS_AND_DEMO,
            to_demo_sender=True,
        ),
    ] = None
    patience: Annotated[
        float,
        OptionSpec(
            "N", "Wait this many seconds for a link that has gone.", commands=CALLS_AND_DEMO
        ),
    ] = 60.0
    headless: Annotated[bool, OptionSpec(None, "Open no window.")] = False
    seconds: Annotated[float | None, OptionSpec("N", "Stop after this long.")] = None
    wait: Annotated[
        float | None,
        OptionSpec("N", "Give up if no call begins in this many seconds.", commands=CALLS_AND_DEMO),
    ] = None
    size: Annotated[
        tuple[int, int],
        OptionSpec(
            "WxH",
            "The size of the pictures drawn.",
            parse=settings.parse_size,
            default_text=f"{DEFAULT_SIZE[0]}x{DEFAULT_SIZE[1]}",
        ),
    ] = DEFAULT_SIZE
    fps: Annotated[
        float | None,
        OptionSpec(
            "N",
            "Frames sent (at most) and pictures drawn a second.",
            mirror_help="Pictures drawn a second.",
            to_demo_sender=True,
        ),
    ] = None
    record: Annotated[
        PathLike | None,
        OptionSpec(
            "F",
            f"{PICTURES_HELP}; or .fwr for the bytes received.",
            mirror_help=f"{PICTURES_HELP}.",
            hidden_in=("send",),
        ),
    ] = None
    snapshots: Annotated[
        PathLike | None,
        OptionSpec(
            "DIR",
            "Save the snapshots that others show, as PNG files.",
            is_path=True,
            commands=CALLS_AND_DEMO,
            hidden_in=("send", "demo"),
        ),
    ] = None
    transparent: Annotated[
        bool, OptionSpec(None, "A clear background, in .webm, PNG files and --mjpeg's page.")
    ] = False
    virtual_camera: Annotated[
        bool, OptionSpec(None, "Be a camera for Zoom, Meet or OBS; see 'doctor'.")
    ] = False
    virtual_device: Annotated[
        str | None, OptionSpec("D", "Which virtual camera, such as /dev/video10.")
    ] = None
    mjpeg: Annotated[
        int | None, OptionSpec("PORT", "Serve the pictures on loopback, for an OBS browser source.")
    ] = None
    """A port; 0 is any free one."""
    vmc: Annotated[
        str | None, OptionSpec("HOST:PORT", "Send the face's motion by the VMC protocol.")
    ] = None
    vmc_shapes: Annotated[
        str, OptionSpec("S", "What --vmc sends: arkit, vrm (presets), both, or perfect-sync.")
    ] = "both"
    to: Annotated[
        Sequence[str], OptionSpec("NAME", "Feed an output, such as vmc, with its defaults.")
    ] = ()
    stats: Annotated[
        PathLike | None, OptionSpec("F", "At exit, write figures as JSON.", is_path=True)
    ] = None
    invite_file: Annotated[
        PathLike | None, _room_option("F", "Also write the invitation here.", is_path=True)
    ] = None
    force: Annotated[
        bool, OptionSpec(None, "Replace files that already exist.", aliases=("--overwrite",))
    ] = False
    name: Annotated[
        str | None, _room_option("NAME", "What others call you.", remembered=settings.check_name)
    ] = None
    server: Annotated[
        str | None,
        _room_option("URL", "Open the room on this server.", remembered=settings.room_servers),
    ] = None
    stun: Annotated[
        str | None,
        _room_option(
            "HOST",
            "A STUN server, for routers.",
            remembered=lambda text: settings.ice_servers(text, None),
        ),
    ] = None
    turn: Annotated[
        str | None,
        _room_option(
            "USER:PASSWORD@HOST",
            "A TURN server, to relay.",
            remembered=lambda text: settings.ice_servers(None, text),
        ),
    ] = None
    forwarding: Annotated[
        str | None,
        _room_option(
            "F",
            "on, or off to keep a group's media on direct links.",
            remembered=settings.check_forwarding,
        ),
    ] = None
    """None is on."""
    long_invitation: Annotated[
        bool, _room_option(None, "Open a room for two that older clients can join.")
    ] = False
    host: Annotated[str, _room_option("H", "Where the inside server listens.")] = "0.0.0.0"
    port: Annotated[int, _room_option("P", "Its port; 0 is any free one.")] = 0
    on_invite: Callable[[str], None] | None = None
    """Called with the invitation, on another thread, when this end has opened a room."""
    on_link: Callable[[str], None] | None = None
    """Called after that with a link for a browser, if the room's server has a gateway."""
    on_status: Callable[[str], None] | None = None
    """Called twice a second during the call, with a line of its rates, loss, delay and bytes."""
    texts: Queue[str] | None = None
    """Put text messages in it, from any thread. They wait there until the call has started."""
    on_text: Callable[[int, str, str], None] | None = None
    """Called with the sender's number in this call, their name, and the text that they sent."""
    on_snapshot: Callable[[int, str, "Picture"], None] | None = None
    """Called with the sender's number and name, and the snapshot that they showed, as RGB."""
    stop: Event | None = None
    """Set it, from any thread, to hang up."""

    @property
    def longest_wait(self) -> float | None:
        """Seconds to wait for a peer. A timed call is usually scripted, so it never hangs."""
        if self.wait is None and self.seconds is not None:
            return max(self.seconds, SHORTEST_TIMED_WAIT_SECONDS)
        return self.wait


OPTION_SPECS: dict[str, OptionSpec] = {
    field.name: get_args(field.type)[1]
    for field in fields(CallOptions)
    if get_origin(field.type) is Annotated
}
"""By field name, in the order of --help."""

STORED_SETTINGS = {
    name: check
    for name in ("name", "server", "stun", "turn", "bitrate", *OPTION_SPECS)
    if (check := OPTION_SPECS[name].remembered)
}
"""The check of each setting that `facewire config` stores. Those named here are listed first."""
