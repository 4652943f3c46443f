"""An avatar and its views, with their pictures still coded. Unpacking checks every size limit."""

import hashlib
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from protocol.avatar.live import LiveTexture
from protocol.avatar.stills import check_still
from protocol.compact import frames, values
from protocol.compact.encoder import key_frame_numbers
from protocol.compact.range_coder import RangeDecoder, RangeEncoder, plain_bits
from protocol.compact.residuals import ONE, ResidualModel
from protocol.messages import ProtocolError
from shared.arrays import Floats, Indices
from shared.face import FaceState
from shared.points import GENERIC_FACE
from shared.warp.regions import ViewPart

MOST_BYTES = 16_384
LONGEST_SIDE = 1024
"""In pixels."""
MOST_PIXELS = 1 << 18
SMALLEST_SIDE = 8
"""In pixels."""
SMALLEST_SPAN = 8
"""The smallest eye span, in pixels."""
MOST_CORNERS = 511
SLOTS = {ViewPart.HEAD: range(8), ViewPart.EYES: range(8, 28), ViewPart.MOUTH: range(28, 56)}
DIGEST_BYTES = 16
GLASSES = 0x10
"""A flag in a view's first byte."""
_HEADER = struct.Struct(">BHHHH")


@dataclass(frozen=True, eq=False)
class AvatarView:
    part: ViewPart
    size: tuple[int, int]
    key_frame: bytes
    """The face as a compact key frame, in this view's own pixels."""
    outline: Indices
    """Vertices of the person's silhouette, at pixel corners. Only a portrait has any."""
    still: bytes = b""
    glasses: bool = False

    @classmethod
    def of(cls, part: ViewPart, face: FaceState, outline: Indices | None = None) -> "AvatarView":
        """A view that still lacks its picture."""
        corners = np.zeros((0, 2), int) if outline is None else outline
        return cls(
            part,
            face.picture,
            frames.pack_key(key_frame_numbers(replace(face, time=0)))[0],
            corners,
        )

    def with_neutral(self, neutral: Floats) -> "AvatarView":
        """Changes only the neutral face: other views are coded against this one's exact mesh."""
        numbers = frames.unpack(self.key_frame, lambda _: None).numbers
        rounded = values.neutral_of(replace(self.face, neutral=neutral), values.DeadZoneQuantiser())
        return replace(self, key_frame=frames.pack_key(replace(numbers, neutral=rounded))[0])

    @cached_property
    def face(self) -> FaceState:
        return values.state_of(frames.unpack(self.key_frame, lambda _: None).numbers, self.size)

    @cached_property
    def packed(self) -> bytes:
        outline = _pack_outline(self.outline)
        kind = self.part | GLASSES * self.glasses
        header = _HEADER.pack(kind, *self.size, len(self.key_frame), len(outline))
        return header + self.key_frame + outline + self.still

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.packed).digest()[:DIGEST_BYTES]

    @classmethod
    def unpack(cls, data: bytes) -> "AvatarView":
        if not _HEADER.size < len(data) <= MOST_BYTES:
            raise ProtocolError(f"a view is empty, or over {MOST_BYTES} bytes")
        kind, width, height, face_bytes, outline_bytes = _HEADER.unpack_from(data)
        _check_size(width, height)
        if kind & ~GLASSES not in tuple(ViewPart):
            raise ProtocolError("a view is of no known part")
        face_end = _HEADER.size + face_bytes
        outline = _unpack_outline(data[face_end : face_end + outline_bytes])
        key_frame, still = data[_HEADER.size : face_end], data[face_end + outline_bytes :]
        view = cls(
            ViewPart(kind & ~GLASSES), (width, height), key_frame, outline, still, kind >= GLASSES
        )
        check_still(still)
        if view.face.mesh is None or view.face.pose.scale < SMALLEST_SPAN:
            raise ProtocolError("a view shows no face")
        if np.any(abs(outline) > LONGEST_SIDE):
            raise ProtocolError("a view's outline is out of range")
        return view


@dataclass(frozen=True, eq=False)
class Background:
    size: tuple[int, int]
    still: bytes

    @property
    def packed(self) -> bytes:
        return struct.pack(">HH", *self.size) + self.still

    @classmethod
    def unpack(cls, data: bytes) -> "Background":
        if not 4 < len(data) <= MOST_BYTES:
            raise ProtocolError(f"a room is empty, or over {MOST_BYTES} bytes")
        width, height = struct.unpack_from(">HH", data)
        _check_size(width, height)
        check_still(data[4:])
        return cls((width, height), data[4:])


@dataclass(frozen=True, eq=False)
class Avatar:
    """Each view is coded as a difference from the portrait, so a new portrait drops them all."""

    coarse: AvatarView | None = None
    portrait: AvatarView | None = None
    views: Mapping[int, AvatarView] = field(default_factory=dict)
    """By slot."""
    room: Background | None = None
    """The background behind the person."""
    borrowed: bool = False
    """Whether it shows someone other than the person who animates it."""
    live: LiveTexture | None = None
    """It is drawn in place of any portrait."""

    @property
    def best(self) -> AvatarView | None:
        return self.portrait or self.coarse

    @property
    def has_picture(self) -> bool:
        return bool(self.live or self.best)

    def with_view(self, slot: int, view: AvatarView) -> "Avatar":
        if self.portrait is None or slot not in SLOTS[view.part]:
            raise ProtocolError("a view has no portrait, or is in the wrong slot")
        return replace(self, views={**self.views, slot: view})


def without_neutral(face: FaceState) -> FaceState:
    """The face without its neutral shape, which only a portrait needs to store."""
    return replace(face, neutral=GENERIC_FACE, trim=None)


def _check_size(width: int, height: int) -> None:
    sides_fit = min(width, height) >= SMALLEST_SIDE and max(width, height) <= LONGEST_SIDE
    if not sides_fit or width * height > MOST_PIXELS:
        raise ProtocolError(f"a picture's sides are out of range, or over {MOST_PIXELS} pixels")


def _pack_outline(corners: Indices) -> bytes:
    encoder, steps = RangeEncoder(), np.diff(corners, axis=0, prepend=0).ravel().tolist()
    plain_bits(encoder, MOST_CORNERS.bit_length(), len(corners))
    ResidualModel.first().residuals(encoder, [8 * ONE] * len(steps), [0] * len(steps), steps)
    return encoder.finish()


def _unpack_outline(data: bytes) -> Indices:
    decoder = RangeDecoder(data)
    count = 2 * plain_bits(decoder, MOST_CORNERS.bit_length(), 0)
    steps = ResidualModel.first().residuals(decoder, [8 * ONE] * count, [0] * count, [0] * count)
    decoder.finish()
    return np.array(steps, np.int64).reshape(-1, 2).cumsum(axis=0)
