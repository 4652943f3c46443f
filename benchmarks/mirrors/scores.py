"""How far tracked markers lie from the true ones."""

from dataclasses import dataclass

import numpy as np

from benchmarks.mirrors.films import MirrorRun
from shared.arrays import Floats, Indices, Mask
from shared.mirrors.markers import COLOURS
from shared.rigid import Similarity, fit_similarity


@dataclass(frozen=True, eq=False)
class MarkerScores:
    """Each array is frames in which the face was found × markers."""

    errors: Floats
    """Millimetres, after one rigid alignment for the whole clip, with no change of scale."""
    from_lens: Floats
    """The same with nothing aligned."""
    views: Indices
    swapped: Mask
    """Seen, and nearer to the true place of another marker of its colour than to its own."""


def score(run: MirrorRun) -> MarkerScores:
    found = [
        (face.markers, dots)
        for face, dots in zip(run.tracked, run.dots, strict=True)
        if face.markers and np.isfinite(dots).all()
    ]
    places = np.array([markers.places for markers, _ in found])
    views = np.array([markers.views for markers, _ in found])
    truth = np.array([dots for _, dots in found])
    # A scanner's axes are not the camera's, so the paper too can only have compared after this.
    paired = views > 1
    turn = fit_similarity(places[paired], truth[paired], np.ones(paired.sum())).rotation
    shift = (truth[paired] - places[paired] @ turn.T).mean(axis=0)
    aligned = Similarity(turn, 1.0, shift).apply(places)
    distances = np.linalg.norm(aligned[:, :, None] - truth[:, None], axis=3)
    errors = distances.diagonal(axis1=1, axis2=2)
    nearest = np.where(COLOURS[:, None] == COLOURS, distances, np.inf).min(axis=2)
    swapped = (nearest < errors) & (views > 0)
    return MarkerScores(errors, np.linalg.norm(places - truth, axis=2), views, swapped)


def rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
