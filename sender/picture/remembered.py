"""Starting a live picture from a texture that both ends kept from an earlier call.

VP9 takes a reference only from a frame that it has decoded. So each end codes its copy as a key
frame, and if the two come out the same, that frame need not be sent.
"""

import cv2
import numpy as np

from protocol.avatar.live import MOST_REFRESH_BYTES, LiveTexture, Refresh
from sender.picture.sampling import THUMBNAIL_SIDE, THUMBNAIL_SPAN, thumbnail_of
from sender.picture.vp9 import THOROUGH, Vp9Encoder
from shared.arrays import Floats, Mask, Picture
from shared.warp.atlas import ZERO, atlas_of, from_planes
from shared.warp.layout import soft_oval

QUANTISER = 16
"""Part of the protocol: two ends that differ in it never agree on a key frame."""
SAME_FACE_CORRELATION = 0.8
SAME_LOOK_LEVELS = 20.0
"""The mean difference over the whole person, above which light, hair or clothes have changed."""
_FACE = soft_oval(THUMBNAIL_SPAN, (0, -0.3), (0.62, 0.8), 0.9) > 0.5


def key_frame_of(texture: LiveTexture) -> tuple[Refresh, Vp9Encoder, Picture] | None:
    """With the encoder that made it and its decoded atlas. None if it is too large for a take."""
    encoder = Vp9Encoder(texture.span, THOROUGH)
    frame, planes = encoder(texture.planes, QUANTISER)
    refresh = Refresh(0.0, texture.span, True, frame)
    return (refresh, encoder, planes) if len(refresh.pack()) <= MOST_REFRESH_BYTES else None


def looks_like(texture: LiveTexture, target: Floats) -> bool:
    """Whether it shows the person of `target`, as they look now."""
    atlas, now = atlas_of(texture.span), thumbnail_of(target)
    then = thumbnail_of(from_planes(texture.planes)[atlas.texture] / atlas.gain) + ZERO
    apart = np.abs(now[..., :3] - then).max(axis=2)[now[..., 3] > ZERO].mean()
    details = [_detail(each[..., 0], _FACE) for each in (now, then)]
    powers = float(np.linalg.norm(details[0]) * np.linalg.norm(details[1]))
    return bool(
        apart < SAME_LOOK_LEVELS and details[0] @ details[1] > SAME_FACE_CORRELATION * powers
    )


def _detail(luma: Floats, where: Mask) -> Floats:
    side = THUMBNAIL_SIDE // 16 | 1
    return np.asarray((luma - cv2.blur(luma, (side, side)))[where])
