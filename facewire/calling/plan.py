"""Checking a call's options before a camera is opened or anyone is kept waiting."""

from dataclasses import dataclass, replace
from math import inf
from pathlib import Path

from facewire import settings
from facewire.calling.options import CallOptions
from facewire.files import takes
from facewire.files.outputs import check_output, writing
from facewire.files.pictures import check_pictures
from facewire.files.snapshots import check_snapshot_folder
from facewire.transport.link_model import LINKS, Link
from facewire.wearing import AvatarChoice, choose_avatar, is_live, keeps_background
from protocol.congestion.allocator import PREFERENCES
from protocol.messages import ProtocolError
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import (
    Invitation,
    InvitationCode,
    ServerAddress,
    is_printed_invitation,
    parse_invitation,
)
from protocol.stream import CODECS
from shared.audio.devices import choose, list_devices
from shared.errors import FacewireError


@dataclass(frozen=True)
class Plan:
    options: CallOptions
    sends: bool
    receives: bool
    avatar: AvatarChoice
    keep_room: bool
    is_live: bool
    """Whether our own face goes as a live picture, to those who can draw one."""
    invitation: InvitationCode | Invitation | None
    servers: tuple[ServerAddress, ...]
    ice_servers: list[IceServer]
    link: Link | None
    video_file: Path | None
    """Or the pattern of a PNG sequence."""
    take_file: Path | None
    stats_file: Path | None
    invite_file: Path | None
    snapshot_folder: Path | None = None
    shows_invitation: bool = True
    """Whether the window does, while nobody has joined."""
    is_mirror: bool = False
    mirror_rate: float = inf
    """Bits a second of a mirror's picture."""
    via_gateway: bool = False
    """Whether this end is a public gateway's guest. The others are told, and no face is stored."""


def make_plan(invite: str | None, options: CallOptions, *, sends: bool, receives: bool) -> Plan:
    settings.check_choice("codec", options.codec, CODECS)
    avatar, keep_room = (
        choose_avatar(options.avatar, options.models),
        keeps_background(options.background),
    )
    live = is_live(options.picture) and options.codec == "compact"
    settings.check_size(options.size)
    settings.check_fps(options.fps)
    settings.check_seconds("--seconds", options.seconds)
    settings.check_seconds("--wait", options.wait)
    settings.check_seconds("--patience", options.patience)
    settings.check_bitrate(options.bitrate)
    if options.prefer is not None:
        settings.check_choice("preference", options.prefer, PREFERENCES)
    link = (
        None if options.link is None else LINKS[settings.check_choice("link", options.link, LINKS)]
    )
    settings.check_forwarding(options.forwarding)
    settings.check_port(options.port)
    _check_outputs(options)
    settings.check_name(options.name)
    _check_sound_devices(options)
    servers = () if options.server is None else settings.room_servers(options.server)
    if options.record is not None and not receives:
        raise FacewireError("'send' receives nothing to record; use --record on the other end")
    if options.snapshots is not None and not receives:
        raise FacewireError("'send' receives no snapshots; use --snapshots on the other end")
    if options.source is not None and not sends:
        raise FacewireError("'receive' sends nothing, so it takes no --source; use 'facewire call'")
    if options.leds is not None and not sends:
        raise FacewireError("'receive' has no camera to light; use --leds on the other end")

    named: list[settings.PathLike | None] = [
        None if options.source is None else str(options.source)
    ]

    def output(path: settings.PathLike | None, *, stale: bool = False) -> Path | None:
        if path is None:
            return None
        checked = check_output(path, overwrite=options.force or stale, apart_from=named)
        named.append(checked)
        return checked

    record = None
    if options.record is not None:
        record = check_pictures(
            options.record,
            overwrite=options.force,
            transparent=options.transparent,
            other_suffixes=[takes.SUFFIX],
            apart_from=named,
        )
        named.append(record)
    is_take = record is not None and record.suffix.lower() == takes.SUFFIX
    stale, folder = _holds_an_invitation(options.invite_file), options.snapshots
    plan = Plan(
        options,
        sends,
        receives,
        avatar,
        keep_room,
        live,
        invitation=None if invite is None else _invitation(invite, servers),
        servers=servers,
        ice_servers=settings.ice_servers(options.stun, options.turn),
        link=link,
        video_file=None if is_take else record,
        take_file=record if is_take else None,
        stats_file=output(options.stats),
        invite_file=output(options.invite_file, stale=stale),
        snapshot_folder=None if folder is None else check_snapshot_folder(folder),
    )
    if stale and plan.invite_file and plan.invitation is None:
        # A script that waits for the file must not find the last call's.
        with writing(plan.invite_file):
            plan.invite_file.unlink()
    return plan


def _check_outputs(options: CallOptions) -> None:
    if options.mjpeg is not None:
        settings.check_port(options.mjpeg, "--mjpeg")
    if options.vmc is not None:
        settings.vmc_address(options.vmc)
    settings.check_choice("set of shapes", options.vmc_shapes, settings.VMC_SHAPES)
    if options.virtual_device is not None and not (
        options.virtual_camera or "virtual-camera" in options.to
    ):
        raise FacewireError("--virtual-device only chooses a camera; add --virtual-camera")


def _check_sound_devices(options: CallOptions) -> None:
    if options.microphone is not None:
        choose("microphone", list_devices("microphone"), options.microphone)
    if options.speaker is not None:
        choose("speaker", list_devices("speaker"), options.speaker)


def _invitation(text: str, servers: tuple[ServerAddress, ...]) -> InvitationCode | Invitation:
    try:
        invitation = parse_invitation(text)
    except ProtocolError as error:
        raise FacewireError(str(error)) from error
    if not invitation.servers and not servers:
        raise FacewireError("the invitation names no server; add its '@' part, or give --server")
    return replace(invitation, servers=invitation.servers or servers)


def _holds_an_invitation(file: settings.PathLike | None) -> bool:
    try:
        if file is None or not settings.as_path(file).is_file():
            return False
        with settings.as_path(file).open(encoding="utf-8") as text:
            return is_printed_invitation(text.read(2048))
    except (OSError, UnicodeError):
        return False
