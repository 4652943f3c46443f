"""Turns what a page asks for into a call's plan, within what the gateway allows."""

from dataclasses import replace

from facewire.calling.options import CallOptions
from facewire.calling.plan import Plan, make_plan
from facewire.settings import room_servers
from facewire.web.config import GatewayConfig
from facewire.web.limits import VIDEO_FPS
from facewire.web.messages import GuestError
from protocol.bundles.framing import SRTP
from protocol.congestion.allocator import CallCosts, allocate
from protocol.control import GATEWAY_SUFFIX, LONGEST_NAME, plain_name
from protocol.messages import ProtocolError
from protocol.session.bundle_sender import RUN_FRAME_BYTES
from protocol.signalling.invitation import (
    Invitation,
    InvitationCode,
    ServerAddress,
    parse_invitation,
)
from protocol.voice.codecs import available_codecs
from sender.picture.demand import LEAST_RATE

PICTURE_SIZE = (512, 512)
RENDERER = "software"
"""It draws only built-in avatars, and OpenGL would cost every guest its memory."""
UNNAMED = "Guest"


def allowed_invitation(config: GatewayConfig, text: str) -> InvitationCode | Invitation:
    """On a public gateway, its servers are the gateway's own, whatever the text names."""
    try:
        invitation = parse_invitation(text)
    except ProtocolError as error:
        raise GuestError("bad-invitation", str(error)) from error
    ours = room_servers(config.server) if config.server else ()
    if not invitation.servers and not ours:
        raise GuestError("bad-invitation", "the invitation names no server; add its '@' part")
    if not config.is_public:
        return replace(invitation, servers=invitation.servers or ours)
    if invitation.servers and not {*map(_normal, invitation.servers)} & {*map(_normal, ours)}:
        raise GuestError(
            "other-server",
            f"this gateway joins only rooms on {config.server}; ask for an invitation from there",
        )
    return replace(invitation, servers=ours)


def call_plan(
    config: GatewayConfig, invitation: str | None, name: str, bitrate: float | None
) -> Plan:
    # A public gateway gets its STUN and TURN servers from the room server, like any client.
    stun, turn = (None, None) if config.is_public else (config.stun, config.turn)
    options = replace(
        _options(config, bitrate),
        name=_name(config, name),
        server=config.server,
        stun=stun,
        turn=turn,
    )
    return replace(
        make_plan(None, options, sends=True, receives=True),
        invitation=None if invitation is None else allowed_invitation(config, invitation),
        via_gateway=config.is_public,
    )


def preview_plan(config: GatewayConfig, bitrate: float | None) -> Plan:
    """A mirror whose picture gets what a call at that rate leaves it during speech."""
    plan = make_plan(None, _options(config, bitrate), sends=True, receives=True)
    # Nobody else will hold a preview's picture, so remembering it would gain nothing.
    plan = replace(plan, is_mirror=True, via_gateway=True)
    if bitrate is None:
        return plan
    costs = CallCosts(SRTP, RUN_FRAME_BYTES, available_codecs())
    left = costs.left_for_picture(bitrate, allocate(bitrate, costs))
    return replace(plan, mirror_rate=max(left, LEAST_RATE))


def _options(config: GatewayConfig, bitrate: float | None) -> CallOptions:
    return CallOptions(
        headless=True,
        renderer=RENDERER,
        size=PICTURE_SIZE,
        fps=VIDEO_FPS,
        models=config.models,
        bitrate=bitrate,
        forwarding=config.forwarding,
    )


def _name(config: GatewayConfig, given: str) -> str:
    name = "".join(filter(str.isprintable, plain_name(given)))
    if not config.is_public:
        return name[:LONGEST_NAME]
    return (name[: LONGEST_NAME - len(GATEWAY_SUFFIX)].strip() or UNNAMED) + GATEWAY_SUFFIX


def _normal(server: ServerAddress) -> ServerAddress:
    port = server.port or (443 if server.secure else 80)
    return replace(server, host=server.host.lower(), port=port)
