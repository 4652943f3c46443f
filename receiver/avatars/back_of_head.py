"""The nape and the back of the skull, which a frontal picture hides and a turned head uncovers."""

import cv2
import numpy as np

from shared.arrays import Floats, Picture, smoothstep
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
    return float(smoothstep(6.0, 16.0, np.array(abs(yaw))))


def _colour_at(texture: Picture, texels: Floats) -> Floats | None:
    x, y = np.clip(texels, 0, np.array(texture.shape[1::-1]) - 1).astype(int).T
    seen = texture[y, x][texture[y, x, 3] > 128, :3]
    return np.asarray(np.median(seen, axis=0)) if len(seen) else None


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
    rows = np.arange(top, bottom)[:, None]
    aside = np.arange(left, right) - np.interp(rows, [top_y, bottom_y], [top_x, bottom_x])
    beyond = rows - np.clip(rows, top_y, bottom_y)
    away = np.hypot(aside.astype(np.float32), beyond.astype(np.float32))
    cover = np.clip(float(opacity / softness) * (float(radius) - away), 0, opacity)
    behind = picture[top:bottom, left:right]
    plain = np.full_like(behind, np.append(np.clip(colour, 0, 255), 255)[: picture.shape[2]])
    behind[:] = cv2.blendLinear(plain, behind, cover, 1 - cover)
