"""The deformers that --deform can name."""

from collections.abc import Callable
from typing import Protocol

from receiver.animation.parameters import AnimationParameters
from receiver.animation.rig import FaceRig
from shared.arrays import Floats
from shared.lazy import resolve_name


class Deformation(Protocol):
    def express(self, parameters: AnimationParameters) -> Floats:
        """All the rig's vertices with the expression applied, before the head is posed."""


DEFORMERS = {
    "regions": "receiver.animation.deformer:RegionDeformer",
    "rbf": "receiver.animation.radial:RadialDeformer",
    "muscles": "receiver.animation.muscles.deformer:MuscleDeformer",
    "markers": "receiver.animation.markers.deformer:MarkerDeformer",
}
"""Import paths of classes that take a `FaceRig`. Each is imported on first use."""


def deformer(name: str, rig: FaceRig) -> Deformation:
    make: Callable[[FaceRig], Deformation] = resolve_name(DEFORMERS[name])
    return make(rig)
