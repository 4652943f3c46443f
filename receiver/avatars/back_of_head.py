"""The nape and the back of the skull, which a portrait hides and a turned head uncovers."""

import cv2
import numpy as np

from shared.arrays import Floats, Picture, smoothstep
from shared.pose import Pose
from shared.warp.layers import TextureLayer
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
TEMPLES = RINGS[:3, [4, 5, 6, 7, -7, -6, -5, -4]].ravel()
SHADOW = 0.95
"""The nape's brightness, as a share of the jaw's."""


def with_back_of_head(
    backdrop: Picture, portrait: TextureLayer, pose: Pose, shoulders: Floats
) -> Picture:
    """Plain shapes in the colours of the jaw and the hair, to go behind the head."""
    share = float(smoothstep(6.0, 16.0, np.abs([pose.yaw - portrait.face.pose.yaw]))[0])
    if not share:
        return backdrop
    picture, softness = backdrop.copy(), SOFTNESS * pose.scale
    skin = SHADOW * (np.exp(np.median(portrait.tones[JAW], axis=0)) - 12)
    nape = pose.project(NAPE)[0]
    _draw_capsule(picture, (nape, shoulders[:2]), HALF_NECK * pose.scale, softness, skin, share)
    if (hair := _hair_colour(portrait)) is not None:
        centre = pose.project(SKULL)[0]
        _draw_capsule(picture, (centre, centre), SKULL_RADIUS * pose.scale, softness, hair, share)
    return picture


def _hair_colour(portrait: TextureLayer) -> Floats | None:
    last = np.array(portrait.texture.shape[1::-1]) - 1
    x, y = np.clip(portrait.laid.places[TEMPLES, :2], 0, last).astype(int).T
    texels = portrait.texture[y, x]
    seen = texels[texels[:, 3] > 128, :3]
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
