"""`--deform regions`: region inference (section 4 of Wei et al. 2004) as one sparse matrix."""

import numpy as np
from scipy import sparse

from receiver.animation.eye import EyeDeformer
from receiver.animation.inference import InferenceRegion, infer_weights, skin_graph
from receiver.animation.lips import KEY_CONTROLS, LipDeformer
from receiver.animation.parameters import AnimationParameters
from receiver.animation.rig import SHAPE_NAMES, FaceRig
from shared.arrays import Floats, clamp
from shared.points import BROWS, EYE_CORNERS, GENERIC_FACE, MOUTH, NOSE, POINT
from shared.proportions import region_sizes

BROW_REACH = 0.6
"""Eye spans over the skin within which a brow moves other vertices."""
NOSE_REACH = 0.35
"""Eye spans, likewise for the nose."""
# Soft limits on each point's (x, y) offset from rest, in eye spans.
MIN_OFFSET = np.full((22, 2), -0.06)
MAX_OFFSET = np.full((22, 2), 0.06)
MIN_OFFSET[BROWS], MAX_OFFSET[BROWS] = (-0.07, -0.1), (0.07, 0.16)
MIN_OFFSET[MOUTH], MAX_OFFSET[MOUTH] = (-0.15, -0.3), (0.15, 0.13)
MIN_OFFSET[POINT["lip_lower_left"] : POINT["lip_lower_right"] + 1, 1] = -0.7
FROWN_DROP = 2.0
"""Gain from a tracked frown to the inner brows' drop. A mesh has no wrinkles, so it exaggerates."""
FROWN_KNIT = 0.7
"""Gain from a tracked frown to the inner brows' movement toward each other."""
WIDEST_GAP = 0.5
"""Eye spans between the lips."""
WIDEST_JAW = 1.6
"""Multiples of the rig's `jaw_open` shape."""
JAW_SHARE = 0.85
"""The share of the lower lip's drop that is put down to the jaw."""


class RegionDeformer:
    def __init__(self, rig: FaceRig) -> None:
        self._rig = rig
        self._lips, self._eyes = LipDeformer(rig), (EyeDeformer(rig, 0), EyeDeformer(rig, 1))
        self._scaling = region_sizes(rig.vertices[rig.points]) / region_sizes(GENERIC_FACE)
        self._at_key_controls = rig.shapes[:, self._lips.region.controls[KEY_CONTROLS], :2].tolist()
        self._rest = rig.vertices.astype(np.float32)
        self.matrix = self._build_matrix()
        """Every vertex's x, y and z from every control's, followed by the shapes' activations."""

    def express(self, parameters: AnimationParameters) -> Floats:
        """The vertices with the expression applied, before the head is posed."""
        offsets = _soft_limited(parameters.offsets) * self._scaling
        gap = min(parameters.lip_gap, WIDEST_GAP) * float(self._scaling[POINT["lip_upper"], 0])
        lips = self._lips.controls(offsets, gap)
        activations = self._activations(lips)
        flat = np.concatenate([offsets[BROWS], offsets[NOSE]])
        controls = [np.column_stack([flat, np.zeros(len(flat))]), lips]
        for side, eye in enumerate(self._eyes):
            pair = slice(2 * side, 2 * side + 2)
            brow = float(offsets[BROWS][pair, 1].sum()) / 2
            smile = min(1.0, activations[SHAPE_NAMES.index("smile_right") + side])
            corners = offsets[EYE_CORNERS][pair]
            controls.append(
                eye.controls(corners, parameters.closure[side], parameters.gaze, brow, smile)
            )
        inputs = np.concatenate([*controls, activations], axis=None).astype(np.float32)
        vertices: Floats = self._rest + (self.matrix @ inputs).reshape(-1, 3)
        for eye in self._eyes:
            vertices[eye.ball] = eye.turned_ball(parameters.gaze)
        return vertices

    def _activations(self, lips: Floats) -> list[float]:
        """The weight of each of `SHAPE_NAMES`, estimated from the lips' movement."""
        right, left, upper, lower = lips[KEY_CONTROLS].tolist()
        jaw_open, jaw_left, smile_right, smile_left, pucker = self._at_key_controls
        drop = min(-lower[1], upper[1] - lower[1] + 0.03)
        opened = clamp(JAW_SHARE * drop / -jaw_open[3][1], 0.0, WIDEST_JAW)
        aside = clamp(0.5 * lower[0] / jaw_left[3][0], -0.6, 0.6)
        # What the corners do beyond following the jaw, and beyond moving aside together.
        widening = (left[0] - right[0]) / 2 - opened * jaw_open[1][0]
        smiles = []
        for corner, (x, y) in ((right, smile_right[0]), (left, smile_left[1])):
            lift = corner[1] - opened * jaw_open[1][1]
            smiles.append(clamp((widening * abs(x) + lift * y) / (x * x + y * y), 0.0, 1.0))
        return [opened, aside, *smiles, clamp(widening / pucker[1][0], 0.0, 1.0)]

    def _build_matrix(self) -> sparse.csc_array:
        rig = self._rig
        nose = InferenceRegion(rig.points[NOSE], np.eye(4), rig.points[NOSE], NOSE_REACH)
        flat = [self._brow(0), self._brow(1), nose, self._lips.region]
        regions = flat + [eye.region for eye in self._eyes]
        weights = self._control_weights(regions)
        attached, anchors = rig.riders.T
        weights[attached] = weights[anchors]

        # A shape adds only what the controls leave open: the skin between features, and depth
        # (but not a smile's, which the lips already get by sliding round the teeth).
        at_controls = rig.shapes[:, np.concatenate([region.controls for region in regions])]
        unpinned = [not name.startswith("smile") for name in SHAPE_NAMES]
        at_controls[unpinned, : sum(len(region.controls) for region in flat), 2] = 0
        shapes = rig.shapes - weights @ at_controls
        shapes[:, attached] = shapes[:, anchors]
        by_axis = sparse.kron(sparse.csr_array(weights), sparse.eye_array(3), format="csr")
        columns = sparse.csr_array(shapes.reshape(len(shapes), -1).T)
        matrix: sparse.csc_array = sparse.hstack([by_axis, columns], "csc", np.float32)
        return matrix

    def _control_weights(self, regions: list[InferenceRegion]) -> Floats:
        """Vertices × the controls of all regions."""
        return infer_weights(skin_graph(self._rig.vertices, self._rig.skin), regions)

    def _brow(self, side: int) -> InferenceRegion:
        arc, x = self._rig.brows[side], self._rig.vertices[:, 0]
        ends = self._rig.points[BROWS][2 * side : 2 * side + 2]
        along = np.interp(x[arc], x[ends], [0, 1])
        return InferenceRegion(arc, np.column_stack([1 - along, along]), ends, BROW_REACH)


def _soft_limited(offsets: Floats) -> Floats:
    offsets = offsets.copy()
    # Brows seem to dip a little in every blink, and in a smile, which must not become a frown.
    smile = float(offsets[POINT["mouth_left"], 0] - offsets[POINT["mouth_right"], 0]) / 0.08
    frown = np.maximum(0.0, -(offsets[0:4:2, 1] + offsets[1:4:2, 1]) / 2 - 0.008) * clamp(
        1 - smile, 0.0, 1.0
    )
    inner = [POINT["brow_right_inner"], POINT["brow_left_inner"]]
    offsets[inner] += frown[:, None] * np.array(
        [[FROWN_KNIT, -FROWN_DROP], [-FROWN_KNIT, -FROWN_DROP]]
    )
    limits = np.where(offsets < 0, MIN_OFFSET, MAX_OFFSET)
    eased: Floats = limits * np.tanh(offsets / limits)
    return eased
