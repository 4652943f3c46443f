"""The file that a tracker needs beforehand: a person's templates, or a rig's calibration."""

import logging
from pathlib import Path

from facewire.files.avatars import data_folder
from facewire.files.outputs import write_atomically, writing
from shared.errors import FacewireError

log = logging.getLogger("facewire")

SUFFIXES = {"templates": ".fwt", "mirrors": ".rig.json"}
HOW_TO_MAKE = {
    "templates": "run 'facewire train 0 -o me.fwt', and pass --templates me.fwt",
    "mirrors": "run 'facewire calibrate', and pass its file as --calibration",
}


def tracker_of(path: Path) -> str:
    return "templates" if path.suffix.lower() == SUFFIXES["templates"] else "mirrors"


def calibration_for(tracker: str, named: Path | None, source: str) -> Path | None:
    """The one named; or else one beside the source, or the last that was made on this machine."""
    if tracker not in SUFFIXES:
        if named:
            raise FacewireError(f"the {tracker} tracker has no use for {named}; leave it out")
        return None
    if named:
        return named
    path = Path(source)
    for found in (path.parent / (path.stem + SUFFIXES[tracker]), _last(tracker)):
        if found.is_file():
            log.info("Using %s.", found)
            return found
    raise FacewireError(
        f"the {tracker} tracker needs a file made beforehand; {HOW_TO_MAKE[tracker]}"
    )


def save_calibration(tracker: str, path: Path, data: bytes) -> None:
    """Also keeps a copy, for when none is named."""
    write_atomically(path, data)
    try:
        with writing(data_folder()):
            data_folder().mkdir(0o700, parents=True, exist_ok=True)
        write_atomically(_last(tracker), data)
    except FacewireError as error:
        log.warning("No copy was kept: %s (FACEWIRE_DATA).", error)


def _last(tracker: str) -> Path:
    return data_folder() / f"last{SUFFIXES[tracker]}"
