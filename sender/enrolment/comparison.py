"""Compares the camera's face with the receiver's rendering of it, discounting the lighting."""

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

EYE_SPAN_PIXELS = 52.0
"""The scale at which the two are compared."""
EXTENT_SPANS = 1.2, 1.1, 1.2, 1.7
"""The compared box: eye spans to the left of the eyes, above, to the right and below."""
LIGHT_BLUR_SPANS = 0.3
"""Blur radius. A difference that is as smooth as this counts as lighting."""
MIN_FACE_CORRELATION = 0.65
"""A person's own face stays above this through grimaces and turns."""
_WHITE = np.full((2, 2, 4), 255, np.uint8)


@dataclass(frozen=True)
class RenderComparison:
    errors: dict[ViewPart, float]
    """RMS error of each part, relative to the face's own contrast."""
    edge_errors: dict[ViewPart, float]
    """The same along each patch's edge. It is small for an expression, large for an occlusion."""
    face_match: float
    head_match: float
    """Correlations of fine detail, over the face and over all that is drawn."""
    log_brightness_ratio: float
    """The real face's brightness over the rendering's."""

    @property
    def is_another_face(self) -> bool:
        return self.face_match < MIN_FACE_CORRELATION


def compare(
    decoded: DecodedAvatar, image: FaceImage, layer_weights: list[LayerWeights]
) -> RenderComparison:
    small = image.through(image.window(image.box_round_face(*EXTENT_SPANS), EYE_SPAN_PIXELS))
    drawn = paint(decoded, small.face, layer_weights, small.picture)
    shares = region_shares()
    eyes = shares[BlendRegion.RIGHT_EYE] + shares[BlendRegion.LEFT_EYE]
    on_face = shares.sum(axis=0)
    layout = [on_face, eyes + 0.5 * shares[BlendRegion.BROWS], shares[BlendRegion.MOUTH]]
    face, upper, lower = cv2.split(render_weight_maps(decoded, small.face, np.column_stack(layout)))
    covered = 1 - cv2.inRange(drawn, small.picture, small.picture) / np.float32(255)
    real, rendered = (_grey(each) for each in (small.picture, drawn))

    def smooth(values: np.ndarray) -> np.ndarray:
        side = 2 * round(LIGHT_BLUR_SPANS * EYE_SPAN_PIXELS) + 1
        return np.asarray(cv2.blur(values * covered, (side, side)) + 1e-3)

    total = smooth(covered)
    real_light, rendered_light = smooth(real) / total, smooth(rendered) / total
    real_detail, rendered_detail = real - real_light, rendered - rendered_light
    squares = (real - rendered * real_light / rendered_light) ** 2
    contrast = _mean(real_detail**2, face) + 9
    rest = np.maximum(0, face - upper - lower)

    def error(weights: np.ndarray) -> float:
        return float(np.sqrt(_mean(squares, weights) / contrast))

    def correlation(weights: np.ndarray) -> float:
        powers = _mean(real_detail**2, weights) * _mean(rendered_detail**2, weights)
        return _mean(real_detail * rendered_detail, weights) / float(np.sqrt(powers) + 1e-6)

    return RenderComparison(
        {ViewPart.HEAD: error(rest), ViewPart.EYES: error(upper), ViewPart.MOUTH: error(lower)},
        {
            ViewPart.EYES: error((upper > 0) & (upper < 0.2)),
            ViewPart.MOUTH: error((lower > 0) & (lower < 0.4)),
        },
        correlation(face),
        correlation(covered),
        float(np.log((_mean(real, face) + 1) / (_mean(rendered, face) + 1))),
    )


def render_weight_maps(decoded: DecodedAvatar, face: FaceState, shares: Floats) -> Floats:
    """Rasterises three per-vertex weights, from 0 to 1, into the face's picture size."""
    places = decoded.warp_mesh.deform(face).places
    canvas = BlendBuffer(places, triangles(), face.picture)
    canvas.add(
        _WHITE, 0 * places[:, :2], np.column_stack([shares, shares.max(axis=1)]), cut_out=False
    )
    return canvas.over(np.zeros((*face.picture[::-1], 3), np.uint8)) * np.float32(1 / 255)


def _grey(picture: Picture) -> np.ndarray:
    """Blurred to suppress noise, and offset so that it is safe to divide by."""
    return cv2.GaussianBlur(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY) + np.float32(12), (0, 0), 0.7)


def _mean(values: np.ndarray, weights: np.ndarray) -> float:
    return float(np.vdot(values, weights.astype(np.float32)) / (weights.sum() + 1e-6))
