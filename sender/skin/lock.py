"""A face that has been found, from one frame to the next: cylinder, features, checks, eyes."""

import numpy as np

from sender.infrared.exposure import Exposure
from sender.infrared.features.following import Fit
from sender.infrared.features.lips import LipGap
from sender.infrared.features.model import JetModel
from sender.infrared.features.verification import STILL_A_FACE, Verifier, repaired
from sender.infrared.pose import FacePlane
from sender.neutral import NeutralFace, facing, relaxation
from sender.skin.eyes import Eyes
from sender.skin.flow import Flow
from sender.skin.head import Head
from sender.visibility import in_view, iris_visibility
from shared.arrays import Complexes, Floats, as_complex, as_pairs, smoothstep
from shared.face import FaceState
from shared.points import EYE_CORNERS, GENERIC_FACE, IRISES, MOUTH, POINT_COUNT
from shared.pose import Pose

MOSTLY_HIDDEN, BLIND_SECONDS = 0.4, 1.0
"""With no features to see, the cylinder goes on alone until so much is hidden, or for this long."""
FAMILIAR, FAMILIAR_SECONDS, LEAST_GRIP = (2.0, 3.5), 5.0, 0.01
"""Where the log odds are usually below these, the features wander: the cylinder knows better."""
NEUTRAL_SECONDS = 0.09
"""The face at rest changes slowly, and is not worth learning from every frame."""


class Person:
    """What has been learned of someone, which outlasts losing sight of them."""

    def __init__(self, model: JetModel) -> None:
        self.verifier, self.eyes, self.lip_gap = Verifier(model.mean), Eyes(), LipGap()
        self._learner, self._unlearned = NeutralFace(), NEUTRAL_SECONDS
        self._neutral: Floats = GENERIC_FACE
        self._usual_odds = self._known_seconds = 0.0

    def grip(self, odds: float, seconds: float) -> float:
        """From 0 to 1: how well the feature templates know this face."""
        self._known_seconds = min(self._known_seconds + seconds, FAMILIAR_SECONDS)
        self._usual_odds += (odds - self._usual_odds) * seconds / self._known_seconds
        return max(LEAST_GRIP, float(smoothstep(*FAMILIAR, np.array(self._usual_odds))))

    def neutral(self, points: Floats, pose: Pose, relaxed: Floats, seconds: float) -> Floats:
        self._unlearned += seconds
        if self._unlearned >= NEUTRAL_SECONDS:
            self._neutral = self._learner.update(points, pose, relaxed, self._unlearned)
            self._unlearned = 0.0
        return self._neutral


class Lock:
    def __init__(self, model: JetModel, person: Person, exposure: Exposure, fit: Fit) -> None:
        self._model, self._person = model, person
        self._plane = FacePlane(model.mean, model.spread)
        self._head = Head(exposure, self._plane.measure(fit.points))
        self._flow = Flow(model, exposure, fit)
        self._shape = self._frontal(fit.points, self._head.pose)
        self._blind_seconds = 0.0
        self.points, self.odds = fit.points, fit.odds

    def follow(self, exposure: Exposure, time: float, seconds: float) -> FaceState | None:
        """None if the face is lost."""
        pose = self._head.follow(exposure)
        carried = self._placed(self._shape, pose)
        fit = self._flow.follow(exposure, carried)
        self.odds = fit.odds
        if fit.odds > STILL_A_FACE and fit.is_plausible:
            self._blind_seconds = 0.0
            anchor = self._plane.measure(fit.points, pose)
            shape = self._frontal(fit.points, anchor)
            trust = self._person.verifier(shape, fit.scores, fit.detail, seconds)
            self.points = repaired(fit.points, trust, carried)
            if trust.min() < 0.5:
                anchor = self._plane.measure(self.points, anchor)
            grip = self._person.grip(fit.odds, seconds)
            whole = float(smoothstep(0.6, 0.95, trust.mean()))
            pose = self._head.settle(anchor, whole, seconds, grip)
            self._shape = self._frontal(self.points, pose)
        else:
            self._blind_seconds += seconds
            if self._head.hidden > MOSTLY_HIDDEN or self._blind_seconds > BLIND_SECONDS:
                return None
            self.points, trust = carried, np.zeros(len(carried))
        self._flow.accept(fit, self.points)
        return self._state(exposure, pose, trust[:POINT_COUNT], time, seconds)

    def _state(
        self, exposure: Exposure, pose: Pose, trust: Floats, time: float, seconds: float
    ) -> FaceState:
        person, shape = self._person, self._shape.copy()
        person.eyes.look(exposure, self.points, pose.scale, seconds)
        # An eye that is hidden has not shut, and what is in doubt teaches nothing.
        eyes = trust[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        closure = eyes * person.eyes.closure(facing(pose) * eyes.min(), seconds)
        middles = shape[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        shape[IRISES] += eyes * (middles + as_complex(person.eyes.irises) - shape[IRISES])
        pixels = as_pairs(self._placed(shape, pose)[:POINT_COUNT])
        pose = self._plane.steadied(pose, seconds)
        confidence = trust * in_view(pixels, pose, exposure.size)
        confidence[IRISES] *= iris_visibility(closure)
        gaze = person.eyes.gaze(confidence[IRISES], pose.pitch, seconds)
        gap = person.lip_gap(shape, seconds * trust[MOUTH].min())
        relaxed = confidence * relaxation(as_pairs(shape), gap, 0.0, closure)
        return FaceState(
            time=time,
            found=True,
            picture=exposure.size,
            points=pixels,
            confidence=confidence,
            pose=pose,
            gaze_yaw=float(gaze[0]),
            gaze_pitch=float(gaze[1]),
            closure_right=float(closure[0]),
            closure_left=float(closure[1]),
            lip_gap=gap,
            neutral=person.neutral(pixels, pose, relaxed, seconds),
        )

    def _frontal(self, points: Complexes, pose: Pose) -> Complexes:
        """Section 3.2: the points as they would lie on a face seen from the front."""
        return as_complex(pose.unproject(as_pairs(points), self._model.mean))

    def _placed(self, shape: Complexes, pose: Pose) -> Complexes:
        return as_complex(pose.project(np.column_stack([as_pairs(shape), self._model.mean[:, 2]])))
