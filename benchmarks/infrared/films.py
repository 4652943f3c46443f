"""Simulated infrared clips. They are slow to make, so they are cached in the output folder."""

import csv
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import tee, zip_longest
from pathlib import Path

import numpy as np

from facewire.jobs.simulating import TRUTH_SUFFIX, write_simulated_video
from sender.simulators.infrared.rig import InfraredConditions, InfraredRigSimulator
from sender.simulators.infrared.scene import InfraredScene
from sender.sources.frame import Frame
from shared.arrays import Floats
from shared.points import POINT_NAMES


@dataclass(frozen=True)
class InfraredClip:
    video: Path

    def truth(self) -> dict[str, Floats]:
        """Its columns by name, and all the points as `points`."""
        with self.video.with_suffix(TRUTH_SUFFIX).open(newline="") as file:
            rows = list(csv.DictReader(file))
        columns: dict[str, Floats] = {
            name: np.array([float(row[name] or "nan") for row in rows])
            for name in rows[0]
            if name != "lit"
        }
        points = [[columns[f"{name}_{axis}"] for axis in "xy"] for name in POINT_NAMES]
        return columns | {"points": np.array(points).transpose(2, 0, 1)}


def simulated_clips(
    name: str, frames: Iterable[Frame], conditions: dict[str, InfraredConditions], folder: Path
) -> dict[str, InfraredClip]:
    """One person under several conditions. `name` seeds their eyes and their glasses."""
    folder.mkdir(parents=True, exist_ok=True)
    clips = {
        label: InfraredClip(folder / f"{name}-{'-'.join(label.replace(',', '').split())}.mkv")
        for label in conditions
    }
    missing = [label for label in clips if not clips[label].video.with_suffix(".done").exists()]
    if missing:
        seed = zlib.crc32(name.encode())
        copies = tee(InfraredScene(None).instants(frames, halves=True), len(missing))
        writers = [
            write_simulated_video(
                InfraredRigSimulator(
                    replace(conditions[label], seed=seed + conditions[label].seed)
                ).film(copy),
                clips[label].video,
                clips[label].video.with_suffix(TRUTH_SUFFIX),
            )
            for label, copy in zip(missing, copies, strict=True)
        ]
        for _ in zip_longest(*writers):
            pass
    for label in missing:
        clips[label].video.with_suffix(".done").touch()
    return clips
