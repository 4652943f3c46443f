"""The nape and the back of the skull, which a frontal picture hides and a turned head uncovers."""

from statistics import median

import numpy as np

from shared.arrays import Floats, Picture, clamp, eased
from shared.jit import FAST, jit
from shared.pose import Pose
from shared.warp.mesh import RINGS

NAPE = np.array([[0.0, 0.0, -0.55]])
"""In head space, in eye spans."""
SKULL = np.array([[0.0, 0.25, -0.8]])
"""The centre of the back of the skull, likewise."""
HALF_NECK = 0.54
"""Half the neck's width, in eye spans."""
SKULL_RADIUS = 0.72
"""Eye spans."""
SOFTNESS = 0.04
"""The width of the shapes' feathered edge, in eye spans."""
JAW = [58, 172, 136, 288, 397, 365]
CHEEKS = [50, 101, 117, 280, 330, 346]
TEMPLES = RINGS[:3, [4, 5, 6, 7, -7, -6, -5, -4]].ravel()
BEARD_SHARE = 0.65
"""A jaw that is darker than this share of the cheeks has a beard."""
SHADOW = 0.95
"""The nape's brightness, as a share of the skin's."""


def with_back_of_head(
    backdrop: Picture, texture: Picture, texels: Floats, pose: Pose, shoulders: Floats, share: float
) -> Picture:
    """Plain shapes in the colours of the skin and the hair of `texture`, to go behind the head."""
    if not share:
        return backdrop
    picture, softness = backdrop.copy(), SOFTNESS * pose.scale
    if (skin := _colour_at(texture, texels[JAW])) is not None:
        cheeks = _colour_at(texture, texels[CHEEKS])
        if cheeks is not None and skin.sum() < BEARD_SHARE * cheeks.sum():
            skin = cheeks
        ends = pose.project(NAPE)[0], shoulders[:2]
        _draw_capsule(picture, ends, HALF_NECK * pose.scale, softness, SHADOW * skin, share)
    if (hair := _colour_at(texture, texels[TEMPLES])) is not None:
        centre = pose.project(SKULL)[0]
        _draw_capsule(picture, (centre, centre), SKULL_RADIUS * pose.scale, softness, hair, share)
    return picture


def uncovered_share(yaw: float) -> float:
    """From 0 to 1, for a head that has turned by `yaw` degrees from where it was seen."""
    return eased(6.0, 16.0, abs(yaw))


def _colour_at(texture: Picture, texels: Floats) -> Floats | None:
    """The median of those that are opaque."""
    height, width = texture.shape[:2]
    places = (
        (int(clamp(y, 0, height - 1)), int(clamp(x, 0, width - 1))) for x, y in texels.tolist()
    )
    seen = [colour[:3] for place in places if (colour := texture[place].tolist())[3] > 128]
    return np.array([median(levels) for levels in zip(*seen, strict=True)], float) if seen else None


def _draw_capsule(
    picture: Picture,
    ends: tuple[Floats, Floats],
    radius: float,
    softness: float,
    colour: Floats,
    opacity: float,
) -> None:
    """With a round top end and a flat bottom one; a disc if the `ends` are the same."""
    (top_x, top_y), (bottom_x, bottom_y) = ends
    corners = np.array([np.minimum(*ends) - radius, np.maximum(*ends) + radius])
    if bottom_y > top_y:
        corners[1, 1] = bottom_y
    (left, top), (right, bottom) = np.clip(corners, 0, picture.shape[1::-1]).astype(int)
    if left >= right or top >= bottom:
        return
    shade = np.append(np.clip(colour, 0, 255), 255).astype(np.float32)
    shape = np.array([top_x, top_y, bottom_x, bottom_y, radius, softness, opacity], np.float32)
    _fill_capsule(picture, left, top, right, bottom, shape, shade)


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    _draw_capsule(np.zeros((2, 2, 3), np.uint8), (np.ones(2), np.ones(2)), 1, 1, np.zeros(3), 1)


@jit(**FAST)
def _fill_capsule(
    picture: Picture, left: int, top: int, right: int, bottom: int, shape: Floats, shade: Floats
) -> None:
    top_x, top_y, bottom_x, bottom_y, radius, softness, opacity = shape
    depth, weight = picture.shape[2], np.int32(256 * opacity)
    shades = np.empty((right - left, depth), np.int32)
    shades[:] = shade[:depth]
    weighted = weight * shades.reshape(-1) + np.int32(128)
    for row in range(top, bottom):
        along = min(max((row - top_y) / max(bottom_y - top_y, 1e-3), 0.0), 1.0)
        middle = top_x + (bottom_x - top_x) * along
        beyond = row - min(max(row, top_y), bottom_y)
        start, end = _chord(middle, radius, beyond, left, right)
        solid_start, solid_end = _chord(middle, radius - softness, beyond, start, end)
        # As bytes in a row, which the compiler can vectorise.
        solid = picture[row].reshape(-1)[depth * solid_start : depth * solid_end]
        for at in range(len(solid)):
            solid[at] = (np.int32(solid[at]) * np.int32(256 - weight) + weighted[at]) >> 8
        for first, last in (start, solid_start), (solid_end, end):
            for column in range(first, last):
                cover = opacity * (radius - np.sqrt((column - middle) ** 2 + beyond**2)) / softness
                for k in range(depth):
                    level = picture[row, column, k]
                    picture[row, column, k] = np.int32(level + (shade[k] - level) * cover + 0.5)


@jit(inline="always", **FAST)
def _chord(middle: float, radius: float, height: float, left: int, right: int) -> tuple[int, int]:
    """The columns that are inside a circle at that height from its centre."""
    half = np.sqrt(max(radius**2 - height**2, 0.0))
    start = min(max(int(np.ceil(middle - half)), left), right)
    return start, min(max(int(np.ceil(middle + half)), start), right)
