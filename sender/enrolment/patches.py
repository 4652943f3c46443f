"""Encodes a view of one part of the face as a residual against the warped portrait."""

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

MARGIN_SPANS = 0.06
"""Eye spans added round the part's bounding box."""
MAX_PIXELS = 60_000


@dataclass(frozen=True)
class PatchSettings:
    span: float
    """The most pixels to an eye span."""
    quality: int
    max_bytes: int


PATCH_SETTINGS = {
    ViewPart.HEAD: PatchSettings(72, 48, 700),
    ViewPart.EYES: PatchSettings(88, 52, 360),
    ViewPart.MOUTH: PatchSettings(76, 54, 400),
}


def encode_view(
    part: ViewPart, image: FaceImage, decoded: DecodedAvatar, segmenter: PersonSegmenter
) -> AvatarView | None:
    """None if it cannot be made small enough."""
    settings = PATCH_SETTINGS[part]
    shares = region_shares()[SHOWN_BY[part]].sum(axis=0)
    places = decoded.warp_mesh.deform(image.face).places[shares > 0, :2]
    margin = MARGIN_SPANS * image.face.pose.scale
    box = np.array([places.min(axis=0) - margin, places.max(axis=0) + margin])
    span = min(settings.span, max(1.2 * image.face.pose.scale, 32))
    window = image.window(box, span, MAX_PIXELS)
    image, person = image.through(window), segmenter.person_alpha(image, window)
    view = AvatarView.of(part, without_neutral(image.face))

    share = render_weight_maps(decoded, image.face, np.repeat(shares[:, None], 3, axis=1))[..., 0]
    predicted, is_head = _predicted(decoded, view), part is ViewPart.HEAD
    known = share > 0.5 if is_head else (share > 0.03) & (share < 0.8)
    difference = image.picture * _gains(image.picture, predicted, known, flat=is_head) - predicted
    # On a turned head the mesh reaches past the cheek, into the background.
    difference *= np.minimum(person, 2.5 * share)[..., None]
    levels = np.clip(difference / DIFFERENCE_SCALE + 128.5, 0, 255).astype(np.uint8)
    still = encode_within(
        levels, settings.max_bytes - len(view.packed), settings.quality, settings.quality
    )
    return replace(view, still=still) if still else None


def _predicted(decoded: DecodedAvatar, view: AvatarView) -> Floats:
    """Rendered at twice the size and shrunk, since the portrait is finer than a view."""
    doubled = reframed(view.face, np.zeros(2), 2, (2 * view.size[0], 2 * view.size[1]))
    large = predict_from_portrait(decoded, doubled).astype(np.float32)
    return np.asarray(cv2.resize(large, view.size, interpolation=cv2.INTER_AREA), np.float32)


def _gains(real: np.ndarray, predicted: Floats, where: Mask, *, flat: bool) -> Floats:
    """Per-pixel gains that match the portrait's lighting, fitted to the pixels `where`."""
    y, x = np.indices(where.shape, np.float32)
    planes = np.dstack([np.ones_like(x), x / where.shape[1] - 0.5, y / where.shape[0] - 0.5])
    planes = planes[..., : 1 if flat else 3]
    if where.sum() < 16:
        return np.ones(3, np.float32)
    ratios = np.log((predicted[where] + 12) / (real[where] + np.float32(12)))
    # Clip outliers: hair or a crease that has moved is not a change of lighting.
    usual = np.median(ratios, axis=0)
    fit = np.linalg.lstsq(planes[where], np.clip(ratios, usual - 0.08, usual + 0.08))[0]
    return np.asarray(np.exp(np.clip(planes @ fit, -0.7, 0.7)), np.float32)
