"""Make a folder, for a USB stick, from which facewire installs with no network."""

import argparse
import re
import sys
from pathlib import Path
from typing import NoReturn

from shared.errors import FacewireError
from tools.offline.installer import this_python, this_system
from tools.offline.packing import pack
from tools.offline.systems import PYTHONS, SYSTEMS, TargetSystem

PROJECT = Path(__file__).parents[2]


class _OneLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"run.py: {message}; see 'run.py pack --help'\n")


def _system_named(name: str | None) -> TargetSystem:
    for key, system in SYSTEMS.items():
        if key == name or (name is None and (system.kind, system.machine) == this_system()):
            return system
    unknown = name or " ".join(this_system())
    raise FacewireError(
        f"cannot pack for '{unknown}'; give --system as one of {', '.join(SYSTEMS)}"
    )


def main() -> None:
    parser = _OneLineParser(prog="run.py pack", description=__doc__)
    parser.add_argument("folder", type=Path, help="a new or empty folder")
    parser.add_argument("--system", help=f"{', '.join(SYSTEMS)}; by default, this machine's")
    parser.add_argument(
        "--python", default=this_python(), help="the release there; by default, %(default)s"
    )
    given = parser.parse_args()
    system = _system_named(given.system)
    if not re.fullmatch(r"3\.(1[1-9]|[2-9][0-9])", given.python):
        raise FacewireError(
            f"cannot pack for Python '{given.python}'; give --python as one of {', '.join(PYTHONS)}"
        )
    from facewire.jobs.demonstration import SAMPLE
    from sender.trackers.webcam.models import MODELS

    pack(given.folder, system, given.python, PROJECT, [MODELS, SAMPLE])
    size = sum(path.stat().st_size for path in given.folder.rglob("*.*"))
    print(f"Wrote {given.folder}: {size / 1e6:.0f} MB. Its README.txt says what to do next.")


if __name__ == "__main__":
    try:
        main()
    except FacewireError as error:
        sys.exit(f"run.py: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
