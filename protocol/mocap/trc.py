"""TRC, of file type 4: a table with tabs, as OpenSim and MotionBuilder read it."""

import math

from protocol.mocap.trajectories import MarkerTrajectories
from shared.errors import printable


def pack_trc(trajectories: MarkerTrajectories, file_name: str) -> bytes:
    frames, count, _ = trajectories.places.shape
    rate = f"{trajectories.rate:g}"
    facts = {
        "DataRate": rate,
        "CameraRate": rate,
        "NumFrames": str(frames),
        "NumMarkers": str(count),
        "Units": "mm",
        "OrigDataRate": rate,
        "OrigDataStartFrame": "1",
        "OrigNumFrames": str(frames),
    }
    rows = [
        ["PathFileType", "4", "(X/Y/Z)", printable(file_name)],
        list(facts),
        list(facts.values()),
        ["Frame#", "Time", *(cell for name in trajectories.names for cell in (name, "", ""))],
        ["", "", *(f"{axis}{number}" for number in range(1, count + 1) for axis in "XYZ")],
        [],
    ]
    lines = ["\t".join(row) for row in rows]
    for number, places in enumerate(trajectories.places):
        cells = ("" if math.isnan(each) else f"{each:.3f}" for each in places.ravel().tolist())
        lines.append("\t".join([str(number + 1), f"{number / trajectories.rate:.5f}", *cells]))
    return ("\n".join(lines) + "\n").encode()
