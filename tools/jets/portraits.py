"""Renders a portrait in any pose and expression, with ground truth for every point."""

from dataclasses import replace

import cv2
import numpy as np

from receiver.animation.parameters import AnimationParameters
from receiver.avatars.puppet import PortraitDeformer
from sender.enrolment.face_image import FaceImage
from sender.enrolment.segmentation import PersonSegmenter, outline_of
from sender.sources.frame import Frame
from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.points import BROWS, MOUTH, POINT, POINT_COUNT
from shared.pose import Pose
from shared.warp.layers import DecodedAvatar, TextureLayer
from shared.warp.mesh import WarpMesh
from shared.warp.painter import paint
from shared.warp.regions import BlendRegion, ViewPart

# How the mouth's eight points move, in eye spans: x for the person's right side, and y.
_JAW = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0), (-0.4, 0, 0.04, 0, -0.4, -0.85, -1, -0.85)
_WIDEN = (-1, -0.6, 0, 0.6, 1, 0.7, 0, -0.7), (0.0, 0.0, -0.05, 0.0, 0.0, 0.1, 0.2, 0.1)
_CURL = (0.0,) * 8, (1, 0.35, 0.1, 0.35, 1, 0.4, 0.1, 0.4)
_POUT = (0.0,) * 8, (0, 0.8, 1, 0.8, 0, -0.9, -1.1, -0.9)
JAW, WIDEN, CURL, POUT = (np.array(each).T for each in (_JAW, _WIDEN, _CURL, _POUT))


class AnimatedPortrait:
    def __init__(self, picture: Picture, segmenter: PersonSegmenter) -> None:
        self.face = WebcamTracker().track(Frame(0.0, picture))
        mask = segmenter(FaceImage(picture, self.face))
        mesh = WarpMesh(self.face, outline_of(mask, 1.0).astype(float), glasses=False)
        texture = np.dstack([picture, cv2.GaussianBlur(255 * mask.astype(np.uint8), (0, 0), 1.5)])
        portrait = TextureLayer.of(ViewPart.HEAD, self.face, texture, mesh, whole=True)
        self._avatar, self._deformer = DecodedAvatar(mesh, portrait), PortraitDeformer(self.face)

    def acting(
        self, parameters: AnimationParameters, pose: Pose, size: tuple[int, int]
    ) -> FaceState:
        face = replace(self._deformer(parameters, borrowed=True), pose=pose, picture=size)
        return self.reshaped(face, 0.0)

    def reshaped(self, face: FaceState, change: Floats | float) -> FaceState:
        assert face.mesh is not None
        mesh = face.mesh + change
        points = face.pose.project(mean_face().points(mesh)[:POINT_COUNT])
        return replace(face, mesh=mesh, points=points)

    def draw(self, face: FaceState, backdrop: Picture) -> Picture:
        layer_weights = [{self._avatar.portrait: 1.0} for _ in BlendRegion]
        return paint(self._avatar, face, layer_weights, backdrop)


def random_expression(rng: np.random.Generator, *, grinning: bool) -> AnimationParameters:
    """Mostly speech, sometimes a grimace. With `grinning`, the lips stay parted."""

    def sometimes(share: float, spread: float) -> float:
        return float(rng.normal(0, spread * (1 if rng.random() < share else 0.2)))

    offsets = np.zeros((POINT_COUNT, 2))
    gap = min(abs(sometimes(0.7, 0.18)), 0.5) * (rng.random() < 0.8)
    width = max(sometimes(0.7, 0.06) - 0.015 - 0.04 * grinning, -0.17)
    offsets[MOUTH] = gap * JAW + width * WIDEN + sometimes(0.4, 0.035) * CURL
    offsets[MOUTH] += (sometimes(0.5, 0.018) - 0.2 * min(width, 0)) * POUT
    offsets[MOUTH] += sometimes(0.15, 0.08), sometimes(0.4, 0.025)
    offsets[MOUTH, 1] += sometimes(0.2, 0.025) * WIDEN[:, 0]
    raised, knit = sometimes(0.5, 0.045) + 0.008, sometimes(0.3, 0.02)
    offsets[BROWS, 1] = raised + sometimes(0.15, 0.02) * np.array([1, 1, -1, -1])
    offsets[[POINT["brow_right_inner"], POINT["brow_left_inner"]]] += knit * np.array(
        [[0.7, -1], [-0.7, -1]]
    )
    closure = np.full(2, min(1.0, 1.5 * rng.random()) * (rng.random() < 0.3))
    closure *= rng.random(2) > 0.08
    gaze = rng.normal(0, (15, 7))
    return AnimationParameters(
        offsets=offsets, gaze=gaze, closure=closure, lip_gap=gap + 0.05 * grinning
    )
