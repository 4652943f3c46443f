"""The SPAKE2 handshake, in which two members of a room prove the secret and exchange their SDP.

    member                                  newcomer
    challenge: SPAKE2 message A     ──►
                                    ◄──     offer: SPAKE2 message B, encrypted description
    answer: encrypted description   ──►

A description holds the addresses and the DTLS fingerprint. It is sealed with AES-GCM under keys
derived from SPAKE2's, so an active attacker gets one guess at the secret, and an eavesdropper none.

A newcomer who only wants to know whether its secret is right sends a check in place of the offer.
That and its reply hold a proof of the key, and no description.
"""

import hmac
from dataclasses import dataclass

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.kdf.hkdf import HKDF
from spake2 import SPAKE2_A, SPAKE2_B

from protocol.messages import Message, ProtocolError, unpack
from protocol.signalling import compact_sdp
from protocol.signalling.invitation import InvitationCode

SPAKE2_MESSAGE_BYTES = 33
PROOF_BYTES = 16
NONCE = bytes(12)
"""A fixed nonce is safe because each key encrypts only one message."""


class WrongSecretError(ProtocolError):
    """The secrets differ, or the bytes were altered in transit: the two look the same."""


@dataclass(frozen=True)
class HandshakeChallenge(Message):
    TYPE = "challenge"
    ADDED = "compact", "check"
    spake: bytes
    compact: bool = False
    """Whether the member reads compact descriptions."""
    check: bool = False
    """Whether the member answers a `SecretCheck`."""


@dataclass(frozen=True)
class HandshakeOffer(Message):
    TYPE = "offer"
    spake: bytes
    sealed: bytes


@dataclass(frozen=True)
class HandshakeAnswer(Message):
    TYPE = "answer"
    sealed: bytes


@dataclass(frozen=True)
class SecretCheck(Message):
    TYPE = "check"
    spake: bytes
    proof: bytes


@dataclass(frozen=True)
class SecretAccepted(Message):
    TYPE = "accepted"
    ADDED = ("full",)
    proof: bytes
    full: bool = False
    """Whether an offer would be declined, as one person too many."""


@dataclass(frozen=True)
class HandshakeRejection(Message):
    """Not authenticated, and so only a hint at what to tell the user."""

    TYPE = "rebuff"
    reason: str
    """`wrong` or `locked`."""


@dataclass(frozen=True)
class PeerDescription(Message):
    TYPE = "set-up"
    ADDED = "sdp", "declined", "compact", "hello", "rtt", "thin"
    sends: bool
    receives: bool
    sdp: str = ""
    declined: str = ""
    """In an answer, why there is no SDP: `idle`, `full` or `bitrate`."""
    compact: bytes = b""
    """In place of `sdp`. An answer has this key and those below only if its offer had it."""
    hello: bytes = b""
    """The packed `Hello`. If both descriptions have one, none is sent in the call."""
    rtt: int = 0
    """Milliseconds from this end to the room's server and back."""
    thin: bool = False
    """Whether this end knows its link to be thin."""

    def full_sdp(self, *, is_offer: bool) -> str:
        return compact_sdp.expand(self.compact, is_offer=is_offer) if self.compact else self.sdp


class Handshake:
    def __init__(
        self, code: InvitationCode, member: bytes, newcomer: bytes, *, as_member: bool
    ) -> None:
        side = SPAKE2_A if as_member else SPAKE2_B
        self._spake = side(code.secret.encode(), idA=code.room + member, idB=code.room + newcomer)
        self.half: bytes = self._spake.start()
        """Our SPAKE2 message."""
        self._ours, self._theirs = (b"answer", b"offer") if as_member else (b"offer", b"answer")
        self._key = b""

    def derive_key(self, their_message: bytes) -> None:
        if len(their_message) != SPAKE2_MESSAGE_BYTES:
            raise WrongSecretError("half a handshake is of the wrong size")
        try:
            self._key = self._spake.finish(their_message)
        except Exception as error:  # for a point off the curve, spake2 raises a bare Exception
            raise WrongSecretError("half a handshake is not valid") from error

    def seal(self, description: PeerDescription) -> bytes:
        return self._cipher(self._ours).encrypt(NONCE, description.pack(), None)

    def open(self, sealed: bytes) -> PeerDescription:
        try:
            plain = self._cipher(self._theirs).decrypt(NONCE, sealed, None)
        except InvalidTag as error:
            raise WrongSecretError("a set-up was sealed under another secret") from error
        if (description := unpack(plain, [PeerDescription])) is None:
            raise ProtocolError("what was sealed is no set-up")
        return description

    def proof(self) -> bytes:
        """Shows that we have the key, in place of a sealed description."""
        return self._proof(self._ours)

    def is_their_proof(self, proof: bytes) -> bool:
        return hmac.compare_digest(proof, self._proof(self._theirs))

    def key_for(self, purpose: bytes) -> bytes:
        assert self._key
        return HKDF(SHA256(), 32, None, b"facewire " + purpose).derive(self._key)

    def _proof(self, side: bytes) -> bytes:
        return self.key_for(side + b" proof")[:PROOF_BYTES]

    def _cipher(self, purpose: bytes) -> AESGCM:
        return AESGCM(self.key_for(purpose))


def unpack_note(data: bytes) -> Message | None:
    return unpack(
        data,
        (
            HandshakeChallenge,
            HandshakeOffer,
            HandshakeAnswer,
            SecretCheck,
            SecretAccepted,
            HandshakeRejection,
        ),
    )
