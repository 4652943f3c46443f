"""Triangulates each direct ray with every reflected ray of its colour that it meets.

The results are the markers, and some false matches.
"""

from dataclasses import dataclass

import numpy as np

from sender.trackers.mirrors.dots import DetectedDots
from sender.trackers.mirrors.geometry import VIEWS, MirrorPlanes
from shared.arrays import Floats, Indices, unit

MEETING_MM = 1.5
"""Two rays that pass further apart than this are not of one dot."""
NEAREST_MM = 150.0
"""Least distance of a marker from the lens."""


@dataclass(frozen=True, eq=False)
class RayIntersections:
    dots: DetectedDots
    mirrors: MirrorPlanes
    places: Floats
    gaps: Floats
    """Millimetres by which the rays miss each other."""
    direct: Indices
    reflected: Indices
    """The numbers of the two dots."""
    views: Indices
    """Which mirror shows the second."""

    @property
    def colours(self) -> Indices:
        return self.dots.colours[self.direct]


def cross(dots: DetectedDots, mirrors: MirrorPlanes) -> RayIntersections:
    """Nothing says which view a dot lies in, so each is tried in all three."""
    rays = mirrors.rays(np.tile(dots.spots, (VIEWS, 1)))
    alike = (dots.colours[:, None] == dots.colours) & ~np.eye(len(dots.spots), dtype=bool)
    alike &= dots.vivid[:, None] | dots.vivid
    # Equation 8, scaled to the angle by which the direct ray leaves the reflected one's plane.
    planes = unit(np.cross(rays[1:], mirrors.normals[:, None]))
    leaving = np.abs(planes @ rays[0].T)
    mirror, reflected, direct = np.nonzero(alike & (leaving < MEETING_MM / NEAREST_MM))
    views = mirror + 1

    # Equations 13 and 14: how far along each ray they come nearest. Equation 15: the mean of both.
    one, other, camera = rays[0, direct], rays[views, reflected], mirrors.cameras[views]
    cosine, along_one, along_other = (
        (a * b).sum(axis=1, keepdims=True)
        for a, b in ((one, other), (one, camera), (other, camera))
    )
    sine_squared = np.maximum(1 - cosine**2, 1e-9)
    depth = (along_one - cosine * along_other) / sine_squared
    ends = depth * one, camera + other * (cosine * along_one - along_other) / sine_squared
    places, gaps = (ends[0] + ends[1]) / 2, np.linalg.norm(ends[0] - ends[1], axis=1)
    real = (gaps < MEETING_MM) & (depth[:, 0] > NEAREST_MM)
    real &= (places @ mirrors.normals.T < mirrors.distances).all(axis=1)
    found = places[real], gaps[real], direct[real], reflected[real], views[real]
    return RayIntersections(dots, mirrors, *found)
