"""A mesh with its regions marked: what section 3.1 of Wei et al. (2004) asks of a face model."""

from dataclasses import dataclass

from shared.arrays import Floats, Indices


@dataclass(frozen=True, eq=False)
class FaceRig:
    """In head space. Arcs run from the person's right to their left; pairs are right, left."""

    vertices: Floats
    skin: Indices
    """The triangles of the one connected surface that expressions deform."""
    points: Indices
    """The vertex of each of the 22 points."""
    brows: Indices
    """An arc of vertices along each brow."""
    lids: Indices
    """For each eye, the upper and the lower arc of its rim, corner to corner."""
    lips_outside: Indices
    lips_inside: Indices
    """The upper and the lower arc of the lips' border, and of the line where they meet."""
    eyeballs: Indices
    eye_centres: Floats
    riders: Indices
    """Pairs of a detached vertex, such as a lash's, and the skin vertex that it follows."""
    shapes: Floats
    """Offsets of every vertex for each of `SHAPE_NAMES`: what 22 flat points cannot show."""
    head_share: Floats
    """1 where a vertex turns with the head, 0 where it stays with the shoulders."""
    pivot: Floats


SHAPE_NAMES = ("jaw_open", "jaw_left", "smile_right", "smile_left", "pucker")
