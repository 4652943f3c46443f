"""Transferring an avatar in a call: offered by its digest, and sent in chunks if it is not held."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from protocol.avatar.live import MOST_OFFERED, NAME_BYTES, LiveDecoder, Refresh
from protocol.avatar.pieces import Piece, PieceKind, pieces_between, with_piece
from protocol.avatar.views import DIGEST_BYTES, MOST_BYTES, Avatar
from protocol.control import AvatarHeld
from protocol.messages import ProtocolError

FIRST, LAST, KIND = 0x40, 0x80, 0x3F
"""Masks for a chunk's first byte."""
VIEW_DIGEST_BYTES = 8
OFFERED_VIEW_BYTES = 1 + VIEW_DIGEST_BYTES
LARGEST_PIECE_BYTES = MOST_BYTES + 1
"""A chunk of this size holds any piece."""


def as_chunk(piece: Piece) -> bytes:
    return bytes([FIRST | LAST | piece.kind]) + piece.body


class AvatarSender:
    """Keeps the other end's copy in step with `wanted`, which may change at any time."""

    def __init__(self, *, offers: bool) -> None:
        self.wanted = Avatar()
        self.bytes_sent = 0
        self.is_far = False
        """If so, the coarse portrait goes without waiting for the answer to an offer."""
        self.is_live = False
        """If so, it sends refreshes, and only the background of `wanted`."""
        self.is_paused = False
        self.refreshes_taken = 0
        self._refreshes: deque[Piece] = deque()
        self._refresh_time = 0.0
        self._texture_offer: Piece | None = None
        self._held = Avatar()
        self._may_offer = offers
        self._offered: Avatar | None = None
        self._piece: Piece | None = None
        self._offset = 0

    @property
    def has_begun(self) -> bool:
        """Whether the other end has a picture, or one is on its way."""
        return self._held.best is not None or self.refreshes_taken > len(self._refreshes)

    @property
    def bytes_waiting(self) -> int:
        rest = len(self._piece.body) - self._offset if self._piece else 0
        return rest + sum(len(piece.body) for piece in self._refreshes)

    def offer_textures(self, names: Sequence[bytes]) -> None:
        self._texture_offer = Piece(PieceKind.TEXTURE_OFFER, b"".join(names))

    def add_refresh(self, refresh: Refresh) -> None:
        self._refresh_time = max(self._refresh_time, refresh.time)
        body = replace(refresh, time=self._refresh_time).pack()
        self._refreshes.append(Piece(PieceKind.REFRESH, body))
        self.refreshes_taken += 1

    def restart(self) -> None:
        """Drops the refreshes that wait, so a key frame must follow. Other pieces start again."""
        self.refreshes_taken -= len(self._refreshes)
        self._refreshes.clear()
        self._texture_offer, self._offset = None, 0
        if self._piece and self._piece.kind == PieceKind.REFRESH:
            self._piece = None

    def handle_answer(self, answer: AvatarHeld) -> None:
        offered, self._offered = self._offered, None
        if offered and answer.portrait:
            views = {slot: view for slot, view in offered.views.items() if slot in answer.views}
            self._held = replace(self._held, portrait=offered.portrait, views=views)

    def next_chunk(self, most_bytes: int = LARGEST_PIECE_BYTES) -> bytes | None:
        """None if there is nothing to send for now."""
        if self.is_paused:
            return None
        is_first = not self.has_begun
        if self._piece is None:
            self._piece, self._offset = self._next_live() if self.is_live else self._next_piece(), 0
        if (piece := self._piece) is None:
            return None
        start = self._offset
        # These go unsplit: the peer draws nothing until one arrives, so no frame is delayed.
        is_whole = piece.kind in (PieceKind.COARSE, PieceKind.OFFER) or (self.is_live and is_first)
        self._offset += LARGEST_PIECE_BYTES if is_whole else most_bytes
        flags = FIRST * (start == 0)
        if self._offset >= len(piece.body):
            flags, self._piece = flags | LAST, None
        chunk = bytes([flags | piece.kind]) + piece.body[start : self._offset]
        self.bytes_sent += len(chunk)
        return chunk

    def _next_live(self) -> Piece | None:
        if offer := self._texture_offer:
            self._texture_offer = None
            return offer
        rooms = pieces_between(self._held, Avatar(room=self.wanted.room))
        if rooms and self.has_begun:
            self._held = Avatar(room=self.wanted.room)
            return rooms[0]
        return self._refreshes.popleft() if self._refreshes else None

    def _next_piece(self) -> Piece | None:
        wanted = self.wanted
        coarse_is_due = self.is_far and wanted.coarse and self._held.best is None
        if wanted.best is None or (self._offered and not coarse_is_due):
            return None
        # A portrait that is taken during the call cannot be in anyone's cache.
        if self._may_offer and wanted.borrowed == self._held.borrowed:
            self._may_offer = False
            if wanted.portrait:
                self._offered = wanted
                return Piece(PieceKind.OFFER, _offer(wanted))
        for piece in pieces_between(self._held, wanted):
            self._held = _after(self._held, piece, wanted)
            return piece
        return None


@dataclass(frozen=True)
class AvatarOffer:
    digest: bytes
    """Of the portrait."""


@dataclass(frozen=True)
class TextureOffer:
    names: tuple[bytes, ...]


class AvatarReceiver:
    def __init__(self) -> None:
        self.avatar = Avatar()
        self.bytes_received = 0
        self._offer: bytes | None = None
        self._partial: Piece | None = None
        self._live = LiveDecoder()

    @property
    def refresh(self) -> Refresh | None:
        """The one that made `avatar.live`."""
        return self._live.newest

    def receive(
        self, chunk: bytes | str, now: float = 0.0
    ) -> Avatar | AvatarOffer | TextureOffer | None:
        """The avatar or an offer, if `chunk` completes a piece. Call `answer` after an offer.

        `now` is when it arrived, which limits the rate of refreshes.
        """
        partial, self._partial = self._partial, None
        if not isinstance(chunk, bytes) or not chunk:
            raise ProtocolError("an avatar's chunk is empty, or not binary")
        kind, before = chunk[0] & KIND, b""
        if not chunk[0] & FIRST:
            if partial is None or partial.kind != kind:
                raise ProtocolError("an avatar's chunk continues nothing")
            before = partial.body
        if len(before) + len(chunk) - 1 > LARGEST_PIECE_BYTES:
            raise ProtocolError(f"an avatar's piece is over {LARGEST_PIECE_BYTES} bytes")
        piece = Piece(kind, before + chunk[1:])
        self.bytes_received += len(chunk)
        if not chunk[0] & LAST:
            self._partial = piece
        elif kind == PieceKind.OFFER:
            return self._offered(piece.body)
        elif kind == PieceKind.TEXTURE_OFFER:
            return self._textures_offered(piece.body)
        elif kind == PieceKind.REFRESH:
            return self.refreshed(piece.body, now)
        else:
            self.avatar = with_piece(self.avatar, piece)
            return self.avatar
        return None

    def refreshed(self, refresh: bytes, now: float) -> Avatar:
        self.avatar = replace(self.avatar, live=self._live(refresh, now))
        return self.avatar

    def answer(self, cached: Avatar | None) -> AvatarHeld:
        """`cached` is our copy of the avatar that was offered, if we have one."""
        if cached is None or (offer := self._offer) is None:
            return AvatarHeld(False, [])
        named = {
            offer[at : at + OFFERED_VIEW_BYTES]
            for at in range(DIGEST_BYTES, len(offer), OFFERED_VIEW_BYTES)
        }
        views = {
            slot: view
            for slot, view in cached.views.items()
            if bytes([slot]) + view.digest[:VIEW_DIGEST_BYTES] in named
        }
        self.avatar = replace(self.avatar, portrait=cached.portrait, views=views)
        return AvatarHeld(True, sorted(views))

    def _textures_offered(self, offer: bytes) -> TextureOffer:
        count, rest = divmod(len(offer), NAME_BYTES)
        if self._offer is not None or rest or count > MOST_OFFERED:
            raise ProtocolError("an offer is malformed, or is not the first")
        self._offer = offer
        return TextureOffer(tuple(offer[n * NAME_BYTES :][:NAME_BYTES] for n in range(count)))

    def _offered(self, offer: bytes) -> AvatarOffer:
        is_whole = (
            len(offer) >= DIGEST_BYTES and not (len(offer) - DIGEST_BYTES) % OFFERED_VIEW_BYTES
        )
        # Only one, so that a peer cannot probe our cache for a list of people.
        if self._offer is not None or not is_whole:
            raise ProtocolError("an offer is malformed, or is not the first")
        self._offer = offer
        return AvatarOffer(offer[:DIGEST_BYTES])


def _offer(avatar: Avatar) -> bytes:
    assert avatar.portrait
    names = (bytes([slot]) + view.digest[:VIEW_DIGEST_BYTES] for slot, view in avatar.views.items())
    return avatar.portrait.digest + b"".join(names)


def _after(held: Avatar, piece: Piece, wanted: Avatar) -> Avatar:
    """The peer's copy once `piece` has arrived. It reuses our view, to save unpacking it."""
    if piece.kind == PieceKind.VIEW:
        return held.with_view(piece.body[0], wanted.views[piece.body[0]])
    return with_piece(held, piece)
