"""A view of one part of a person, as its difference from what their portrait makes of it."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from protocol.avatar.decoder import DIFFERENCE_SCALE
from protocol.avatar.stills import encode_within
from protocol.avatar.views import AvatarView, without_neutral
from sender.enrolment.comparison import render_weight_maps
from sender.enrolment.face_image import FaceImage
from sender.enrolment.segmentation import PersonSegmenter
from shared.arrays import Floats, Mask
from shared.warp.layers import DecodedAvatar, reframed
from shared.warp.painter import predict_from_portrait
from shared.warp.regions import SHOWN_BY, ViewPart, region_shares

MARGIN = 0.06
"""In eye spans."""
MOST_PIXELS = 60_000


@dataclass(frozen=True)
class PatchSettings:
    span: float
    quality: int
    most_bytes: int


RECIPES = {
    ViewPart.HEAD: PatchSettings(72, 48, 700),
    ViewPart.EYES: PatchSettings(88, 52, 360),
    ViewPart.MOUTH: PatchSettings(76, 54, 400),
}


def encode_view(
    part: ViewPart, shot: FaceImage, likeness: DecodedAvatar, cutter: PersonSegmenter
) -> AvatarView | None:
    """None if it cannot be made small enough."""
    recipe = RECIPES[part]
    shares = region_shares()[SHOWN_BY[part]].sum(axis=0)
    places = likeness.sheet.deform(shot.face).places[shares > 0, :2]
    margin = MARGIN * shot.face.pose.scale
    box = np.array([places.min(axis=0) - margin, places.max(axis=0) + margin])
    span = min(recipe.span, max(1.2 * shot.face.pose.scale, 32))
    window = shot.window(box, span, MOST_PIXELS)
    shot, person = shot.through(window), cutter.surely_person(shot, window)
    view = AvatarView.of(part, without_neutral(shot.face))

    share = render_weight_maps(likeness, shot.face, np.repeat(shares[:, None], 3, axis=1))[..., 0]
    predicted, is_head = _predicted(likeness, view), part is ViewPart.HEAD
    known = share > 0.5 if is_head else (share > 0.03) & (share < 0.8)
    difference = shot.picture * _gains(shot.picture, predicted, known, flat=is_head) - predicted
    # On a turned head the mesh reaches past the cheek, into the room.
    difference *= np.minimum(person, 2.5 * share)[..., None]
    levels = np.clip(difference / DIFFERENCE_SCALE + 128.5, 0, 255).astype(np.uint8)
    still = encode_within(
        levels, recipe.most_bytes - len(view.packed), recipe.quality, recipe.quality
    )
    return replace(view, still=still) if still else None


def _predicted(likeness: DecodedAvatar, view: AvatarView) -> Floats:
    """Drawn large and shrunk, as the portrait's texture is finer than a view."""
    doubled = reframed(view.face, np.zeros(2), 2, (2 * view.size[0], 2 * view.size[1]))
    large = predict_from_portrait(likeness, doubled).astype(np.float32)
    return np.asarray(cv2.resize(large, view.size, interpolation=cv2.INTER_AREA), np.float32)


def _gains(real: np.ndarray, predicted: Floats, where: Mask, *, flat: bool) -> Floats:
    """What puts the real picture in the portrait's light, as judged from the pixels `where`."""
    y, x = np.indices(where.shape, np.float32)
    planes = np.dstack([np.ones_like(x), x / where.shape[1] - 0.5, y / where.shape[0] - 0.5])
    planes = planes[..., : 1 if flat else 3]
    if where.sum() < 16:
        return np.ones(3, np.float32)
    ratios = np.log((predicted[where] + 12) / (real[where] + np.float32(12)))
    # Hair or a fold that has moved is no change of light.
    usual = np.median(ratios, axis=0)
    fit = np.linalg.lstsq(planes[where], np.clip(ratios, usual - 0.08, usual + 0.08))[0]
    return np.asarray(np.exp(np.clip(planes @ fit, -0.7, 0.7)), np.float32)
