"""The closed loop: the difference between the target and the atlas that the receiver holds."""

import cv2
import numpy as np

from sender.picture.cut_out import mixed
from sender.picture.target import TargetPicture
from shared.arrays import Floats, Picture
from shared.warp.atlas import OPACITY_GAIN, ZERO, atlas_of, from_planes

BLUR_SPANS_PER_STEP = 0.0005
MOST_BLUR_SPANS = 0.02
"""Hair and clothes are blurred as the quantiser's step grows, so that bytes go to the face."""
LEAST_BLUR_TEXELS = 0.4
VISIBLE_OPACITY = 60
"""Colours matter only near texels that are at least this opaque."""


def correction(held: Picture, target: TargetPicture, step: float, *, is_key: bool) -> Floats:
    """What to add to the atlas `held`, which is in I420."""
    atlas, change = atlas_of(target.span), -from_planes(held)
    colours, opacity = cv2.cvtColor(target.texture, cv2.COLOR_RGBA2RGB), target.texture[..., 3]
    if (blur := min(BLUR_SPANS_PER_STEP * step, MOST_BLUR_SPANS) * target.span) > LEAST_BLUR_TEXELS:
        colours = mixed(cv2.GaussianBlur(colours, (0, 0), blur), colours, atlas.face)
    change[atlas.texture] += (colours - ZERO) * atlas.gain
    half = cv2.resize(opacity, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
    change[atlas.opacity][..., 0] += (half - ZERO) * OPACITY_GAIN
    change[atlas.opacity][..., 1:] = 0
    for eye, view in zip(atlas.eyes, target.eyes, strict=True):
        change[eye.stored] += view
    for box, view in zip(atlas.turns, target.turns, strict=True):
        change[box][..., 0] += view * OPACITY_GAIN
        half = half + np.maximum(cv2.resize(view, half.shape), 0)
    if not is_key:
        near = cv2.dilate((half > VISIBLE_OPACITY).astype(np.float32), np.ones((5, 5)))
        matters = cv2.resize(cv2.blur(near, (5, 5)), opacity.shape)
        change[atlas.texture] *= cv2.merge([matters] * 3)
    return change
