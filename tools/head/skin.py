"""The skin of the head and neck: MakeHuman's mesh, sculpted a little, coloured and marked."""

import numpy as np
from scipy.interpolate import RBFInterpolator

from shared.arrays import Floats, Indices, smoothstep
from tools.head import paint
from tools.head.makehuman import MakeHuman
from tools.head.parts import MeshPart, laplacian_smooth, mix, triangulate, used_only

SKIN = np.array([0.87, 0.67, 0.55])
EYE_GROWTH = 1.16
"""The factor by which the eyes are enlarged."""
UPPER_LID_HEIGHT = 0.068
LOWER_LID_HEIGHT = 0.042
"""Decimetres from the line between the eye's corners, as is the upper one."""
# A hint of a smile: the mesh at rest looks stern.
RESTING_UNITS = {
    "mouthSmileLeft": 0.2,
    "mouthSmileRight": 0.2,
    "browInnerUp": 0.1,
    "mouthRollUpper": 0.08,
    "mouthRollLower": 0.12,
}


class Skin:
    """Vertices keep MakeHuman's numbers here; `used` lists those that the part holds."""

    def __init__(self, human: MakeHuman) -> None:
        lips = human.loop(468, 7224)
        self._lip_ring = human.ring_numbers(lips, inside=474)
        border = lips
        for through in (509, 467, 466, 455):
            border = human.next_loop(border, through)
        line, corners = human.next_loop(lips, 474), [list(lips).index(v) for v in (429, 7189)]
        self.lips_outside = self._arcs(human, border, *border[corners])
        self.lips_inside = self._arcs(human, line, *line[corners])

        rim = human.loop(6785, 6784)
        left_lids = self._arcs(human, rim, 6850, 6805)
        self.lids = np.stack([human.mirror(left_lids)[:, ::-1], left_lids])
        right_ring = human.ring_numbers(human.mirror(rim), int(human.mirror(np.array(13352))))
        self._eye_ring = np.minimum(human.ring_numbers(rim, inside=13352), right_ring)
        self.below_neck = human.ring_numbers(human.loop(815, 7523), inside=1522)

        centre = human.vertices[np.unique(human.quads["joint-l-eye"])].mean(axis=0)
        self.eye_centres = np.array([centre * (-1, 1, 1), centre])
        body = human.quads["body"]
        hidden = (self._eye_ring < -3) | (self.below_neck < -1)
        self._quads = body[~hidden[body].any(axis=1)]
        self.used, self._renumbered = used_only(self._quads)
        self.vertices = self._sculpt(human)

    def nearest(self, x: float, y: float) -> int:
        """The vertex on the front of the face that is closest to (x, y)."""
        front = self.used[(self.vertices[self.used, 2] > 1.1) & (self._lip_ring[self.used] > 0)]
        return int(front[np.linalg.norm(self.vertices[front, :2] - (x, y), axis=1).argmin()])

    def brow(self) -> Indices:
        """The left one, from the nose outward."""
        along = np.linspace(0.12, 0.51, 12)
        found = [self.nearest(x, y) for x, y in zip(along, paint.brow_height(along), strict=True)]
        return np.array(list(dict.fromkeys(found)))

    def part(self) -> MeshPart:
        vertices = self.vertices[self.used]
        x, y, z = vertices.T
        lips = smoothstep(4.6, 3.0, self._lip_ring[self.used])
        return MeshPart(
            vertices,
            triangulate(vertices, self._renumbered),
            tint=self._colours()[self.used],
            gloss=(0.045 + 0.09 * lips) * (self._lip_ring[self.used] > -2),
            uv=paint.brow_uv(np.where(z > 0.7, x, 1.0), y),
            head_share=smoothstep(5.85, 6.55, y + 0.55 * np.clip(z - 0.45, -0.3, 0.75)),
        )

    def in_mouth(self) -> Indices:
        return self.used[self._lip_ring[self.used] < -2]

    @staticmethod
    def _arcs(human: MakeHuman, loop: Indices, right: int, left: int) -> Indices:
        """A loop as its upper and lower arc, `right` to `left`; the shorter repeats its ends."""
        loop = np.roll(loop, -list(loop).index(right))
        half = list(loop).index(left)
        arcs = [loop[: half + 1], np.append(loop[half:], right)[::-1]]
        arcs.sort(key=lambda arc: -human.vertices[arc, 1].mean())
        longest = max(len(arc) for arc in arcs)
        return np.array([np.pad(arc, (longest - len(arc)) // 2, mode="edge") for arc in arcs])

    def _sculpt(self, human: MakeHuman) -> Floats:
        vertices = human.vertices + sum(human.unit(name) * by for name, by in RESTING_UNITS.items())
        # The ledge under the lower lip would catch the light and look like a defect.
        ledge = smoothstep(2.5, 4, self._lip_ring) * smoothstep(7, 5, self._lip_ring)
        vertices = laplacian_smooth(vertices, self._quads, 0.4 * ledge, passes=2)
        # The lips meet exactly, so that a gap of zero is a shut mouth.
        upper, lower = self.lips_inside
        line = np.interp(vertices[lower, 0], vertices[upper, 0], vertices[upper, 1])
        vertices[lower, 1] = line + 0.002
        for centre, lids in zip(self.eye_centres, self.lids, strict=True):
            near = smoothstep(0.42, 0.17, np.linalg.norm(vertices - centre, axis=1))[:, None]
            vertices += near * (vertices - centre) * (EYE_GROWTH - 1) * (1, 1, 0.6)
            vertices += self._parabolic(vertices, lids, centre)
        # A smaller mouth, turned up at its corners.
        x, y, z = vertices.T
        mouth = np.exp(-((x / 0.45) ** 2) - ((y - 6.62) / 0.22) ** 2) * smoothstep(0.9, 1.2, z)
        vertices[:, 1] += 0.012 * mouth * np.minimum(1.2, (x / 0.27) ** 2)
        vertices[:, 0] *= 1 - 0.08 * mouth
        # Fuller cheeks and a rounder jaw.
        x, y, z = vertices.T
        fullness = np.exp(-(((y - 6.6) / 0.42) ** 2)) * smoothstep(0.5, 0.9, z)
        vertices[:, 0] += 0.045 * fullness * np.sign(x) * smoothstep(0.2, 0.55, np.abs(x))
        return vertices

    def _parabolic(self, vertices: Floats, lids: Indices, centre: Floats) -> Floats:
        """Offsets that put the rims on the lid model's parabolas, so that they shut exactly."""
        rim = vertices[lids]
        along = 2 * (rim[..., 0] - rim[:, :1, 0]) / (rim[:, -1:, 0] - rim[:, :1, 0]) - 1
        chord = rim[:, :1, 1] + (rim[:, -1:, 1] - rim[:, :1, 1]) * (along + 1) / 2
        wanted = chord + np.array([[UPPER_LID_HEIGHT], [-LOWER_LID_HEIGHT]]) * (1 - along**2)
        known, first = np.unique(lids, return_index=True)
        lift = (wanted - rim[..., 1]).ravel()[first]
        spread = RBFInterpolator(vertices[known, :2], lift, kernel="linear", degree=0)
        near = np.linalg.norm(vertices - centre, axis=1) < 0.35
        offsets = np.zeros_like(vertices)
        offsets[near, 1] = spread(vertices[near, :2]) * smoothstep(8, 0, self._eye_ring[near])
        return offsets

    def _colours(self) -> Floats:
        x, y, z = np.abs(self.vertices[:, 0]), self.vertices[:, 1], self.vertices[:, 2]

        def spot(at: tuple[float, float, float], radius: float) -> Floats:
            return np.exp(-((x - at[0]) ** 2 + (y - at[1]) ** 2 + (z - at[2]) ** 2) / radius**2)

        flush = 0.38 * spot((0.45, 6.95, 1.35), 0.22) + 0.3 * spot((0, 6.93, 1.68), 0.14)
        colours = mix(SKIN, (0.88, 0.54, 0.48), flush + 0.4 * spot((0.86, 7.1, 0.5), 0.25))
        lip, eye = self._lip_ring, self._eye_ring
        colours = mix(
            colours,
            (0.79, 0.48, 0.44),
            smoothstep(4.9, 2.9, lip) * (1 - 0.35 * smoothstep(0.17, 0.28, x)),
        )
        colours = mix(colours, (0.60, 0.27, 0.27), smoothstep(0.8, -1.5, lip))
        colours = mix(colours, (0.24, 0.07, 0.08), smoothstep(-2.0, -5.0, lip))
        colours = mix(colours, (0.10, 0.025, 0.03), smoothstep(-5.0, -9.0, lip))
        colours = mix(colours, (0.72, 0.52, 0.45), 0.4 * smoothstep(7, 2, eye))
        above = smoothstep(-0.015, 0.015, y - self.vertices[self.lids[1, 0, [0, -1]], 1].mean())
        outward = smoothstep(0.16, 0.23, x)
        colours = mix(
            colours, (0.22, 0.14, 0.12), smoothstep(2, 0, eye) * (0.3 + 0.6 * above) * outward
        )
        return mix(colours, (0.80, 0.52, 0.48), smoothstep(0, -1.5, eye) * (1 - above * outward))
