"""How often the tracker finds a face, and how near its points are to those that people marked."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import facewire
from benchmarks.report import clips_in, print_table
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import POINT
from tools.london_set import MARKED, people


def found_rates(clips: Path) -> None:
    def rows() -> Iterator[tuple[object, ...]]:
        for clip in clips_in(clips):
            found = np.array([state.found for state in facewire.faces(clip)])
            where = np.flatnonzero(found)
            span = f"{where[0]} to {where[-1]}" if len(where) else "none"
            yield clip.stem, len(found), found.sum(), span

    print_table(["clip", "frames", "with a face", "first to last"], rows())


def point_errors(stills: Path) -> None:
    """In percent of the span between the marked outer eye corners."""
    errors, held_out = [], []
    names = list(MARKED)
    for person in people(stills):
        points = WebcamTracker().track(Frame(0.0, person.neutral)).points
        corners = person.marks[[names.index("eye_right_outer"), names.index("eye_left_outer")]]
        misses = np.linalg.norm(points[[POINT[name] for name in names]] - person.marks, axis=1)
        errors.append(100 * misses / np.linalg.norm(corners[0] - corners[1]))
        held_out.append(person.held_out)
    rows = []
    groups = {"irises": ("iris",), "eye corners": ("eye",), "lip points": ("mouth", "lip")}
    for label, prefixes in groups.items():
        ours = np.array(errors)[:, [name.startswith(prefixes) for name in names]]
        unseen = ours[held_out]
        figures = unseen.mean(), np.percentile(unseen, 95), 100 * (unseen <= 3).mean(), ours.mean()
        rows.append((label, *(f"{figure:.1f}%" for figure in figures)))
    unseen_people = f"mean, {sum(held_out)} held-out people"
    print_table(
        ["points", unseen_people, "95th percentile", "within 3%", f"mean, all {len(errors)}"], rows
    )
