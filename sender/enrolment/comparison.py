"""The real face beside what the receiver would draw of it."""

from dataclasses import dataclass

import cv2
import numpy as np

from sender.enrolment.face_image import FaceImage
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.warp.layers import DecodedAvatar
from shared.warp.mesh import triangles
from shared.warp.painter import LayerWeights, paint
from shared.warp.raster import BlendBuffer
from shared.warp.regions import BlendRegion, ViewPart, region_shares

SPAN = 52.0
REACH = 1.2, 1.1, 1.2, 1.7
LIGHT_BLUR = 0.3
"""In eye spans. A difference that is as smooth as this is only light."""
STRANGER = 0.65
"""A correlation. A person's own face stays above it through grimaces and turns."""
_WHITE = np.full((2, 2, 4), 255, np.uint8)


@dataclass(frozen=True)
class RenderComparison:
    errors: dict[ViewPart, float]
    """For each part, how far off the drawing is, as a share of the face's own contrast."""
    rims: dict[ViewPart, float]
    """The same along each patch's edge, which expressions change little and a hand much."""
    face_match: float
    head_match: float
    """Correlations of fine detail, over the face and over all that is drawn."""
    brighter: float
    """The logarithm of the real face's brightness over the drawing's."""

    @property
    def is_another_face(self) -> bool:
        return self.face_match < STRANGER


def compare(
    likeness: DecodedAvatar, shot: FaceImage, mixes: list[LayerWeights]
) -> RenderComparison:
    small = shot.through(shot.window(shot.box_round_face(*REACH), SPAN))
    drawn = paint(likeness, small.face, mixes, small.picture)
    shares = region_shares()
    eyes = shares[BlendRegion.RIGHT_EYE] + shares[BlendRegion.LEFT_EYE]
    on_face = shares.sum(axis=0)
    layout = [on_face, eyes + 0.5 * shares[BlendRegion.BROWS], shares[BlendRegion.MOUTH]]
    face, upper, lower = cv2.split(
        render_weight_maps(likeness, small.face, np.column_stack(layout))
    )
    covered = 1 - cv2.inRange(drawn, small.picture, small.picture) / np.float32(255)
    real, made = (_grey(each) for each in (small.picture, drawn))

    def smooth(values: np.ndarray) -> np.ndarray:
        side = 2 * round(LIGHT_BLUR * SPAN) + 1
        return np.asarray(cv2.blur(values * covered, (side, side)) + 1e-3)

    total = smooth(covered)
    real_light, made_light = smooth(real) / total, smooth(made) / total
    real_detail, made_detail = real - real_light, made - made_light
    squares = (real - made * real_light / made_light) ** 2
    contrast = _mean(real_detail**2, face) + 9
    rest = np.maximum(0, face - upper - lower)

    def off(weights: np.ndarray) -> float:
        return float(np.sqrt(_mean(squares, weights) / contrast))

    def match(weights: np.ndarray) -> float:
        powers = _mean(real_detail**2, weights) * _mean(made_detail**2, weights)
        return _mean(real_detail * made_detail, weights) / float(np.sqrt(powers) + 1e-6)

    return RenderComparison(
        {ViewPart.HEAD: off(rest), ViewPart.EYES: off(upper), ViewPart.MOUTH: off(lower)},
        {
            ViewPart.EYES: off((upper > 0) & (upper < 0.2)),
            ViewPart.MOUTH: off((lower > 0) & (lower < 0.4)),
        },
        match(face),
        match(covered),
        float(np.log((_mean(real, face) + 1) / (_mean(made, face) + 1))),
    )


def render_weight_maps(likeness: DecodedAvatar, face: FaceState, shares: Floats) -> Floats:
    """Three values from 0 to 1 at each vertex, as a picture of the face's size."""
    places = likeness.sheet.deform(face).places
    canvas = BlendBuffer(places, triangles(), face.picture)
    canvas.add(
        _WHITE, 0 * places[:, :2], np.column_stack([shares, shares.max(axis=1)]), cut_out=False
    )
    return canvas.over(np.zeros((*face.picture[::-1], 3), np.uint8)) * np.float32(1 / 255)


def _grey(picture: Picture) -> np.ndarray:
    """Softened, so that noise counts for little, and lifted, so that it can be divided by."""
    return cv2.GaussianBlur(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) + np.float32(12), (0, 0), 0.7)


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.vdot(values, weights.astype(np.float32)) / (weights.sum() + 1e-6))
