"""What one end of a real call showed and played."""

import pickle
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from shared.arrays import Floats, Picture
from shared.audio.samples import Samples


class KeptPicture(NamedTuple):
    instant: float
    """On the sender's call clock."""
    picture: Picture
    corner: Floats
    zoom: float


@dataclass
class EndLog:
    """Times are on the machine's monotonic clock, which all its namespaces share."""

    connected_at: float = 0.0
    """The zero of this end's call clock."""
    played_at: float = 0.0
    """When its source began."""
    shown: list[tuple[float, float]] = field(default_factory=list)
    """When each picture of the other was done, and its instant on their call clock."""
    kept: list[KeptPicture] = field(default_factory=list)
    heard: list[Samples] = field(default_factory=list)


def probe(log: Path, pictures_a_second: float = 0) -> list[str]:
    """The program, to which a facewire command is added."""
    return [sys.executable, "-m", "benchmarks.real.probe", str(log), str(pictures_a_second)]


def read_log(path: Path) -> EndLog:
    log: EndLog = pickle.loads(path.read_bytes())
    return log
