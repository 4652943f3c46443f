"""The templates file (.fwt): one person's trained model for the view-based tracker.

The method and the equation numbers are those of Darrell, Essa and Pentland.
"""

import math
import zlib
from dataclasses import dataclass
from typing import Any

import msgpack
import numpy as np

from protocol.messages import ProtocolError
from shared.arrays import Floats
from shared.muscles.anatomy import MUSCLES
from shared.points import GENERIC_FACE

MAGIC = b"\x89FWT\r\n\x1a"
VERSION = 1
MOST_BYTES = 8_000_000
FACE_CROP_SIZE = 92, 72
"""Rows and columns of the face crop: the face seen from the front. Every window lies in it."""
HALF_FACE_CROP_SIZE = FACE_CROP_SIZE[0] // 2, FACE_CROP_SIZE[1] // 2
CONTROLS = len(MUSCLES) + 6
"""The motor state: the muscles, then closure, gaze yaw and gaze pitch of each eye, right first."""
MOST_REGIONS = 8
MOST_VIEWS = 128
MOST_EXAMPLES = 200
MOST_STAGES = 6
_LARGEST = 1000.0


class NewerTemplatesError(ProtocolError):
    pass


@dataclass(frozen=True, eq=False)
class TemplateRegion:
    window: tuple[int, int, int, int]
    """Top, bottom, left and right, in the face crop."""
    drives: list[int]
    """The indices of the controls that it sets."""
    views: Floats
    """Views × rows × columns."""
    scores: Floats
    """Examples × views: the Xᵢ of equation 1."""
    controls: Floats
    """Examples × `drives`: the Yᵢ."""


@dataclass(frozen=True, eq=False)
class Templates:
    neutral: Floats
    relief: Floats
    """The face's depth at each pixel of the face crop."""
    looks: Floats
    """Templates of the whole half-size crop, for finding and recognising the face."""
    stages: Floats
    """Linear maps from a half-size crop (and a bias of 1) to six pose errors, coarse to fine."""
    regions: list[TemplateRegion]


def pack_templates(templates: Templates) -> bytes:
    def single(array: Floats) -> bytes:
        return array.astype("<f4").tobytes()

    def half(array: Floats) -> bytes:
        return array.astype("<f2").tobytes()

    regions = [
        [each.window, each.drives, half(each.views), single(each.scores), single(each.controls)]
        for each in templates.regions
    ]
    shape = single(templates.neutral), half(templates.relief)
    body = msgpack.packb([*shape, half(templates.looks), single(templates.stages), regions])
    return MAGIC + bytes([VERSION]) + zlib.crc32(body).to_bytes(4, "big") + bytes(body)


def unpack_templates(data: bytes) -> Templates:
    if len(data) <= len(MAGIC) or not data.startswith(MAGIC) or data[len(MAGIC)] == 0:
        raise ProtocolError("it is not a templates file")
    if (version := data[len(MAGIC)]) > VERSION:
        raise NewerTemplatesError(f"templates version {version}")
    checksum, body = data[len(MAGIC) + 1 : len(MAGIC) + 5], data[len(MAGIC) + 5 :]
    if len(data) > MOST_BYTES or zlib.crc32(body).to_bytes(4, "big") != checksum:
        raise ProtocolError("it is damaged or cut short")
    try:
        neutral, relief, looks, stages, regions = msgpack.unpackb(body, max_array_len=64)
        templates = Templates(
            _array(neutral, "<f4", GENERIC_FACE.shape, 1)[0].astype(float),
            _array(relief, "<f2", FACE_CROP_SIZE, 1)[0],
            _array(looks, "<f2", HALF_FACE_CROP_SIZE, MOST_VIEWS),
            _array(stages, "<f4", (6, math.prod(HALF_FACE_CROP_SIZE) + 1), MOST_STAGES),
            [_region(*each) for each in regions[:MOST_REGIONS]],
        )
    except (ValueError, TypeError, KeyError, msgpack.UnpackException) as error:
        raise ProtocolError("its contents are out of range") from error
    driven = sorted(control for region in templates.regions for control in region.drives)
    is_a_face = np.abs(templates.neutral - GENERIC_FACE).max() <= 0.5
    if driven != list(range(CONTROLS)) or not is_a_face or np.abs(templates.relief).max() > 2:
        raise ProtocolError("its contents are out of range")
    return templates


def _region(
    window: Any, drives: Any, views: bytes, scores: bytes, controls: bytes
) -> TemplateRegion:
    top, bottom, left, right = window
    whole = all(type(each) is int for each in (*window, *drives))
    if not (
        whole and 0 <= top < bottom <= FACE_CROP_SIZE[0] and 0 <= left < right <= FACE_CROP_SIZE[1]
    ):
        raise ValueError("a window is outside the face crop")
    pictures = _array(views, "<f2", (bottom - top, right - left), MOST_VIEWS)
    examples = _array(scores, "<f4", (len(pictures),), MOST_EXAMPLES)
    values = _array(controls, "<f4", (len(drives),), MOST_EXAMPLES)
    if len(examples) != len(values):
        raise ValueError("examples and controls differ in number")
    return TemplateRegion((top, bottom, left, right), list(drives), pictures, examples, values)


def _array(data: bytes, kind: str, shape: tuple[int, ...], most: int) -> Floats:
    """From 1 to `most` arrays of `shape`."""
    array = np.frombuffer(data, kind).reshape(-1, *shape)
    if not (0 < len(array) <= most and np.isfinite(array).all()) or np.abs(array).max() > _LARGEST:
        raise ValueError("an array is out of range")
    return array.astype(np.float32)
