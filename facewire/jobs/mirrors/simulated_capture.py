"""Renders facial motion as the mirror rig's camera would see it, with its ground truth."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from facewire.jobs.mirrors.marker_head import MarkerHead
from receiver.animation.retargeting import Retargeter
from sender.simulators.mirrors.optics import CameraDefects, MirrorOptics
from sender.simulators.mirrors.props import board_footage, draw_hand
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.mirrors.checkerboard import Checkerboard
from shared.mirrors.markers import MARKER_NAMES


@dataclass(frozen=True, eq=False)
class SimulatedMirrorFrame:
    picture: Picture
    face: FaceState
    dots: Floats | None
    """The markers' true positions, in the coordinates of `Markers.places`."""

    @property
    def notes(self) -> dict[str, str]:
        """Further columns for the ground-truth CSV."""
        return {
            f"dot_{name}_{axis}": "" if self.dots is None else f"{self.dots[row, column]:.3f}"
            for row, name in enumerate(MARKER_NAMES)
            for column, axis in enumerate("xyz")
        }


class MirrorRigSimulator:
    def __init__(self, defects: CameraDefects, seed: int, hand: bool = False) -> None:
        self.optics, self._seed, self._hand = MirrorOptics(defects, seed), seed, hand

    def board(self) -> Iterator[Picture]:
        return board_footage(self.optics, Checkerboard(), self._seed)

    def film(self, faces: Iterable[FaceState]) -> Iterator[SimulatedMirrorFrame]:
        """A frame with no face shows the empty rig."""
        head, retargeter = MarkerHead(self.optics, self._seed), Retargeter()
        for face in faces:
            if parameters := retargeter(face):
                picture, truth, dots = head.film(parameters, face.time)
            else:
                picture, dots = self.optics.room(), None
                truth = FaceState(face.time, picture=(picture.shape[1], picture.shape[0]))
            if self._hand:
                draw_hand(picture, self.optics, face.time)
            yield SimulatedMirrorFrame(self.optics.expose(picture), truth, dots)
