"""`--deform muscles`: muscle activations to vertices, by a finite-element skin.

The skin is linear and has no inertia, so its equilibrium is solved once for each muscle. A frame
then costs one matrix product.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from receiver.animation.eye import EyeDeformer
from receiver.animation.inference import skin_graph
from receiver.animation.lips import LipDeformer
from receiver.animation.muscles.elements import EquilibriumSolver, FiniteElements
from receiver.animation.muscles.fibres import bands, substrate_moves
from receiver.animation.parameters import AnimationParameters
from receiver.animation.rig import FaceRig
from shared.arrays import Floats, Indices
from shared.muscles.anatomy import GAPS, MOVES, MUSCLE, MUSCLES
from shared.muscles.fitting import fit_activations
from shared.points import BROWS, GENERIC_FACE, NOSE, POINT
from shared.proportions import region_sizes

REACH = 0.9
"""Eye spans. Skin further than this from every feature is fixed to the bone."""
NEGLIGIBLE_MOVE = 2e-4
"""Eye spans. Smaller movements by a muscle are dropped, to keep the matrix sparse."""
NEGLIGIBLE_LID_SHARE = 4e-3
"""Likewise, as a share of a lid's movement."""
FOREHEAD_SLOPE = 0.2
"""How far a brow moves back for each unit that it rises."""
_STILL_CORNERS = np.zeros((2, 2))


class MuscleDeformer:
    def __init__(self, rig: FaceRig) -> None:
        self._rig, self._eyes = rig, (EyeDeformer(rig, 0), EyeDeformer(rig, 1))
        self._rest = rig.vertices.astype(np.float32)
        elements = FiniteElements(rig.vertices, rig.skin)
        held, travels = self._insertions()
        lids = np.concatenate([eye.region.vertices for eye in self._eyes])
        placed = np.append(held, lids)
        apart = dijkstra(skin_graph(rig.vertices, rig.skin).matrix(), indices=placed, min_only=True)
        solve = EquilibriumSolver(elements.stiffness, (apart > 0) & (apart < REACH))

        # The skin is solved for relative to the tissue under it, which moves with the jaw.
        substrate, relative = substrate_moves(rig), np.zeros((len(MUSCLES), *rig.vertices.shape))
        relative[:, held] = travels - substrate[:, held] * (1, 1, 0)
        relative[:, lids] = -substrate[:, lids]
        prescribed = relative.reshape(len(MUSCLES), -1).T
        forces = np.zeros_like(prescribed)
        for number, name in enumerate(MUSCLES):
            for direction, stress in bands(rig, name, elements.centres):
                forces[:, number] += elements.contraction(direction, stress)
        muscles = solve(prescribed, forces + elements.swelling(solve(prescribed, forces)))
        muscles += substrate.reshape(len(MUSCLES), -1).T
        blinks = solve(self._lid_cases())
        for columns, least in ((muscles, NEGLIGIBLE_MOVE), (blinks, NEGLIGIBLE_LID_SHARE)):
            by_vertex = columns.reshape(len(rig.vertices), 3, -1)
            by_vertex[rig.riders[:, 0]] = by_vertex[rig.riders[:, 1]]
            columns[np.abs(columns) < least] = 0
        self.moves: Floats = muscles.T.reshape(substrate.shape)
        """Muscles × vertices × 3, at full activation."""
        self.matrix = sparse.csc_array(np.hstack([muscles, blinks]).astype(np.float32))
        """Every vertex's x, y and z from the activations, followed by the lids' controls."""

    def express(self, parameters: AnimationParameters) -> Floats:
        """The vertices with the expression applied, before the head is posed."""
        face = parameters.face
        if face and face.muscles is not None and not parameters.has_voice:
            activations = face.muscles * parameters.presence
        else:
            activations = fit_activations(parameters.offsets, parameters.lip_gap)
        inputs = [activations]
        for eye, side, closure in zip(
            self._eyes, ("right", "left"), parameters.closure, strict=True
        ):
            brow = float(activations @ MOVES[:, POINT[f"brow_{side}_outer"], 1])
            smile = float(activations[MUSCLE[f"zygomatic_{side}"]])
            controls = eye.controls(_STILL_CORNERS, closure, parameters.gaze, brow, smile)
            inputs.append(controls[:, 1:].ravel())
        moves = self.matrix @ np.concatenate(inputs).astype(np.float32)
        vertices: Floats = self._rest + moves.reshape(-1, 3)
        for eye in self._eyes:
            vertices[eye.ball] = eye.turned_ball(parameters.gaze)
        return vertices

    def _insertions(self) -> tuple[Indices, Floats]:
        """The vertices of lips, nose and brows, and how far each muscle draws them.

        Prescribing their displacement, and not a force, keeps shut lips shut on any rig.
        """
        rig, lips = self._rig, LipDeformer(self._rig)
        scaling = region_sizes(rig.vertices[rig.points]) / region_sizes(GENERIC_FACE)
        moves, gaps = MOVES * scaling, GAPS * scaling[POINT["lip_upper"], 0]
        rings = [lips.controls(*each) for each in zip(moves, gaps.tolist(), strict=True)]
        deep = np.concatenate([moves, np.zeros_like(moves[..., :1])], axis=2)
        deep[:, BROWS, 2] = -FOREHEAD_SLOPE * np.maximum(moves[:, BROWS, 1], 0)
        travels = [lips.region.weights @ np.array(rings), deep[:, NOSE]]
        for side, arc in enumerate(rig.brows):
            ends = slice(2 * side, 2 * side + 2)
            along = np.interp(rig.vertices[arc, 0], rig.vertices[rig.points[ends], 0], [0, 1])
            travels.append(np.column_stack([1 - along, along]) @ deep[:, ends])
        held = np.concatenate([lips.region.vertices, rig.points[NOSE], *rig.brows])
        return held, np.concatenate(travels, axis=1)

    def _lid_cases(self) -> Floats:
        """A lid slides on a curve, so each of its controls is a load case in y and another in z."""
        cases = []
        for eye in self._eyes:
            placed = np.zeros((len(self._rest), eye.region.weights.shape[1]))
            placed[eye.region.vertices] = eye.region.weights
            cases.append(np.kron(placed, np.eye(3)[:, 1:]))
        return np.hstack(cases)
