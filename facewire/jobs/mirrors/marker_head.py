"""The built-in head with marker dots, drawn as the rig's camera and mirrors see it."""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from receiver.animation.parameters import REST, AnimationParameters
from receiver.animation.rig import FaceRig
from receiver.avatars.head import Head
from receiver.renderers.scene import RenderScene, Surface, SurfaceMaterial
from receiver.renderers.software import SoftwareRenderer
from sender.simulators.mirrors.optics import HEAD_POSITION_MM, SIZE, MirrorOptics, MirrorView
from shared.arrays import Floats, Indices, Picture, unit
from shared.face import FaceState
from shared.mirrors.markers import COLOURS, DOT_MM, LAYOUT, MARKER_COUNT, SPAN_MM
from shared.points import EYE_CORNERS, GENERIC_FACE, POINT_COUNT
from shared.pose import Pose, rotation_angles
from shared.rbf import Rbf, linear

DOT_RGB = np.array([(0.15, 0.85, 0.25), (0.12, 0.3, 0.98), (0.95, 0.15, 0.9)])
SIDES = 8
"""Of the polygon that draws a dot."""
PLACEMENT_ERROR_MM = 1.5
"""Standard deviation of a marker's position, as when stuck on by hand."""
LIP_PLACEMENT_ERROR_MM = 0.6
LEANING_MM = 300.0
"""How much nearer the head comes for each unit of relative growth of the tracked face."""
DEPTH_BIAS_SPANS = 0.012
"""Keeps a dot in front of the curved skin under it in the depth test."""


@dataclass(frozen=True, eq=False)
class _ProjectedScene(RenderScene):
    """Its positions are pixels and depth already."""

    def packed(self, size: tuple[int, int]) -> Floats:
        return np.column_stack([self.positions, self.shade, self.shine]).astype(np.float32)


class MarkerHead:
    """The seed chooses the head's size and proportions, its skin, and where each dot landed."""

    def __init__(self, optics: MirrorOptics, seed: int) -> None:
        random = np.random.default_rng([seed, 2])
        self._optics, self._head, self._renderer = optics, Head(), SoftwareRenderer()
        self._proportions = np.array([1.0, *random.uniform(0.94, 1.06, 2)])
        self._span, self._tone = SPAN_MM * random.uniform(0.94, 1.06), random.uniform(0.45, 1.0)
        rig = self._head.rig
        warp = Rbf(GENERIC_FACE[:, :2], linear, affine=True).weights(LAYOUT[:, :2])
        on_lips = np.hypot(LAYOUT[:, 0] / 2, LAYOUT[:, 1] + 0.75) < 0.16
        errors = np.where(on_lips, LIP_PLACEMENT_ERROR_MM, PLACEMENT_ERROR_MM)[:, None] / SPAN_MM
        targets = warp @ rig.vertices[rig.points, :2] + random.normal(0, errors, (MARKER_COUNT, 2))
        self._corners, self._weights = _triangles_under(targets, rig.vertices, rig.skin)
        self._surface = _with_dots(_without_fringe(self._head.scene(REST).surface, rig))
        self._neutral = self._in_head_space(rig.vertices)

    def film(
        self, parameters: AnimationParameters, time: float
    ) -> tuple[Picture, FaceState, Floats]:
        """The picture before camera defects, the true face, and the dots' true positions."""
        position = HEAD_POSITION_MM + np.array(
            [0, 0, LEANING_MM * np.clip(parameters.shift[2], -0.15, 0.15)]
        )
        parameters = replace(parameters, shift=parameters.shift * (1, 1, 0))
        frontal = self._head.deformer.express(parameters)
        scene = self._head.posed(frontal * self._proportions.astype(np.float32), parameters)
        skin = scene.positions * self._span + position
        dots, rims = self._dots(skin)
        light = scene.shade[self._corners[:, 0]] / self._head.tint[self._corners[:, 0]]
        dotted = _ProjectedScene(
            self._surface,
            np.concatenate([skin, rims]),
            np.concatenate([scene.shade * self._tone, (light * DOT_RGB[COLOURS]).repeat(SIDES, 0)]),
            np.append(scene.shine, np.zeros(len(rims))),
            np.append(scene.sunk, np.full(len(rims), -DEPTH_BIAS_SPANS)),
        )
        picture = self._optics.room()
        for view, mask in zip(self._optics.views, self._optics.masks, strict=True):
            self._draw(picture, dotted, view, mask)
        return picture, self._truth(frontal, parameters, position, time), dots

    def _dots(self, skin: Floats) -> tuple[Floats, Floats]:
        """Their centres, and the corners of their rims."""
        corners = skin[self._corners]
        centres = np.einsum("nc,nca->na", self._weights, corners)
        across = unit(corners[:, 1] - corners[:, 0])
        up = np.cross(unit(np.cross(across, corners[:, 2] - corners[:, 0])), across)
        angles = np.linspace(0, 2 * np.pi, SIDES, endpoint=False)[:, None]
        spokes = np.cos(angles) * across[:, None] + np.sin(angles) * up[:, None]
        radius = DOT_MM / 2 / np.sqrt(np.sinc(2 / SIDES))  # the polygon has the disc's area
        return centres, (centres[:, None] + radius * spokes).reshape(-1, 3)

    def _draw(self, picture: Picture, scene: RenderScene, view: MirrorView, mask: Picture) -> None:
        apparent = view(scene.positions)
        pixels = self._optics.pixels(apparent)
        left, _, width, _ = cv2.boundingRect(mask)
        pixels[:, 0] -= left
        # A reflection reverses the triangles' winding, so it is drawn flipped and flipped back.
        is_mirror = view.outline is not None
        if is_mirror:
            pixels[:, 0] = width - pixels[:, 0]
        depth = (scene.sunk * self._span - apparent[:, 2]) / 2000
        placed = replace(scene, positions=np.column_stack([pixels, depth]))
        layer = self._renderer.draw(placed, (width, SIZE[1]), transparent=True)
        *colours, alpha = cv2.split(cv2.flip(layer, 1) if is_mirror else layer)
        window = picture[:, left : left + width]
        behind = cv2.multiply(window, cv2.merge([cv2.bitwise_not(alpha)] * 3), scale=1 / 255)
        cv2.add(behind, cv2.merge(colours), window, mask[:, left : left + width])

    def _in_head_space(self, frontal: Floats) -> Floats:
        return np.asarray(frontal[self._head.rig.points] * self._proportions)

    def _truth(
        self, frontal: Floats, parameters: AnimationParameters, position: Floats, time: float
    ) -> FaceState:
        neck = self._head.neck
        _, rotation, pivot, _ = neck.pose(parameters)
        eyes = self._neutral[EYE_CORNERS].mean(axis=0)
        origin = (rotation @ (eyes - neck.pivot) + pivot) * self._span + position
        x, y = self._optics.pixels(origin[None])[0].tolist()
        scale = float(self._optics.focal * self._span / -origin[2])
        pose = Pose(*rotation_angles(rotation), x, y, scale)
        upper, lower = frontal[self._head.rig.lips_inside, 1]
        return FaceState(
            time=time,
            found=True,
            picture=SIZE,
            points=pose.project(self._in_head_space(frontal) - eyes),
            confidence=np.ones(POINT_COUNT),
            pose=pose,
            gaze_yaw=float(parameters.gaze[0]),
            gaze_pitch=float(parameters.gaze[1]),
            closure_right=float(parameters.closure[0]),
            closure_left=float(parameters.closure[1]),
            lip_gap=max(0.0, float((upper - lower)[len(upper) // 2])),
            neutral=self._neutral - eyes,
        )


def _triangles_under(
    targets: Floats, vertices: Floats, triangles: Indices
) -> tuple[Indices, Floats]:
    """The foremost triangle under each x and y, and the barycentric weights there."""
    corners = vertices[triangles].astype(float)
    offsets = corners[None, :, :, :2] - targets[:, None, None]
    after, before = np.roll(offsets, -1, axis=2), np.roll(offsets, 1, axis=2)
    areas = after[..., 0] * before[..., 1] - after[..., 1] * before[..., 0]
    hit = np.where((areas >= 0).all(axis=2), corners[:, :, 2].mean(axis=1), -np.inf).argmax(axis=1)
    weights = areas[np.arange(len(targets)), hit]
    return triangles[hit], weights / weights.sum(axis=1, keepdims=True)


def _without_fringe(head: Surface, rig: FaceRig) -> Surface:
    """Removes the hair over the forehead, which a real subject would pin back."""
    _, y, z = rig.vertices[head.triangles].mean(axis=1).T
    is_loose = ~np.isin(head.triangles, rig.skin).any(axis=1)
    kept = ~(is_loose & (y > 0.2) & (y < 0.72) & (z > -0.22))
    return replace(head, triangles=head.triangles[kept], paint_of=head.paint_of[kept])


def _with_dots(skin: Surface) -> Surface:
    fan = np.array([(0, corner, corner + 1) for corner in range(1, SIDES - 1)])
    dots = (len(skin.uv) + SIDES * np.arange(MARKER_COUNT)[:, None, None] + fan).reshape(-1, 3)
    return Surface(
        np.concatenate([skin.triangles, dots]).astype(skin.triangles.dtype),
        np.concatenate([skin.uv, np.zeros((MARKER_COUNT * SIDES, 2), skin.uv.dtype)]),
        (*skin.paints, SurfaceMaterial(np.full((2, 2, 4), 255, np.uint8))),
        np.append(skin.paint_of, np.full(len(dots), len(skin.paints))),
    )
