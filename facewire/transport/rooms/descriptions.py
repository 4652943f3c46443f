"""What two members tell each other under the seal, and how it shapes their connection."""

from contextlib import suppress

from facewire.transport.peer import Peer
from facewire.transport.rooms.member import RoomMember
from facewire.transport.rooms.set_up import seems_thin, signalling_round_trip
from protocol.control import Hello
from protocol.messages import ProtocolError, unpack
from protocol.session.negotiation import uses_rtp
from protocol.signalling import compact_sdp
from protocol.signalling.handshake import PeerDescription


def describe(local: RoomMember, sdp: str, *, compact: bool) -> PeerDescription:
    if not compact:
        return PeerDescription(*local.roles, sdp)
    return PeerDescription(
        *local.roles,
        compact=compact_sdp.compress(sdp),
        hello=local.hello.pack() if local.hello else b"",
        rtt=round(1000 * signalling_round_trip(local.uplink)),
        thin=seems_thin(local.uplink),
    )


def agree(peer: Peer, local: RoomMember, theirs: PeerDescription) -> None:
    """Before `peer` takes their description. Both ends come to the same choices."""
    round_trip = signalling_round_trip(local.uplink) + max(theirs.rtt, 0) / 1000
    is_thin = bool(theirs.compact) and (theirs.thin or seems_thin(local.uplink))
    peer.adapt(round_trip, is_thin=is_thin)
    if local.hello and theirs.compact and theirs.hello:
        peer.hello = theirs.hello
        with suppress(ProtocolError):  # the session tells of that
            if (hello := unpack(theirs.hello, [Hello])) and uses_rtp(local.hello, hello):
                peer.skip_sctp()
