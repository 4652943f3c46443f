"""What arrives in a first call over a named link, with no option but --headless."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np

from benchmarks.processes import run_call
from benchmarks.quality.clip import Clip, moved
from benchmarks.quality.metrics import QualityScorer
from benchmarks.real.log import EndLog, probe, read_log
from benchmarks.real.sources import sources, spoken
from benchmarks.report import print_table, spread
from benchmarks.thin.relay import relayed_hosts
from benchmarks.thin.speech import mean_stoi
from facewire.transport.link_model import LINKS
from receiver.renderers.scene import BACKDROP
from sender.enrolment.face_image import CropWindow
from shared.arrays import Picture

LINK = "iridium"
"""Each end has its uplink."""
KEPT_PER_SECOND = 3
TILES, TILE_PIXELS = 6, (160, 160)


@dataclass(frozen=True)
class RealCall:
    host: EndLog
    guest: EndLog
    first_packet: float
    """The guest's."""
    wire_rate: float
    """Bits a second of the guest's IP packets, set-up included."""


def arrival(clips: Path, output: Path) -> None:
    """Also draws a sheet: for each clip, the camera beside what the host saw."""
    paths = list(sources(clips, output))
    calls = [_call(path) for path in paths]  # first, so that nothing else runs meanwhile
    print("The calls are over.", flush=True)
    rows, sheet = [], []
    for path, call in zip(paths, calls, strict=True):
        clip = Clip(path)
        drawn = _by_frame(clip, call)
        done, instants = np.array(call.host.shown).T
        rows.append(
            [
                done[0] - call.first_packet,
                QualityScorer(clip.crops, list(drawn))(drawn).identity,
                mean_stoi(spoken(clips), np.concatenate(call.host.heard))[0],
                1000 * np.median(done - instants - call.guest.connected_at),
                len(done) / np.ptp(done),
                call.wire_rate / 1000,
            ]
        )
        print(path.stem, np.round(rows[-1], 2).tolist(), flush=True)
        numbers = [list(drawn)[n] for n in np.linspace(0, len(drawn) - 1, TILES).astype(int)]
        pairs = (each for n in numbers for each in (clip.crops[n], drawn[n]))
        area = cv2.INTER_AREA
        sheet.append(
            np.hstack([cv2.resize(each, TILE_PIXELS, interpolation=area) for each in pairs])
        )
    (output / "arrival.png").write_bytes(cv2.imencode(".png", np.vstack(sheet)[..., ::-1])[1].data)
    header = ["first face, s", "identity", "STOI", "delay, ms", "pictures a second", "kbit/s"]
    forms = ".1f", ".2f", "-.2f", ".0f", "-.1f", ".1f"
    print_table(["link", *header], [[f"`{LINK}`", *map(spread, np.transpose(rows), forms)]])


def _call(source: Path) -> RealCall:
    with TemporaryDirectory() as scratch, relayed_hosts(LINKS[LINK]) as relay:
        logs, command = (
            [Path(scratch, end) for end in "ab"],
            ["call", "--headless", "--source", source],
        )
        prefixes = relay.hosts[0].prefix, relay.hosts[1].prefix
        programs = probe(logs[0], KEPT_PER_SECOND), probe(logs[1])
        run_call(command, command, prefixes, programs=programs)
        host, guest = map(read_log, logs)
    times, sizes = np.array(relay.sent[1]).T
    return RealCall(host, guest, times[0], 8 * sizes.sum() / np.ptp(times))


def _by_frame(clip: Clip, call: RealCall) -> dict[int, Picture]:
    """The kept pictures in the clip's crop, by the nearest of its judged frames."""
    drawn = {}
    for instant, picture, corner, zoom in call.host.kept:
        number = round((instant + call.guest.connected_at - call.guest.played_at) * clip.fps)
        if number in clip.judged:
            window = CropWindow(corner, zoom, picture.shape[1::-1])
            drawn[number] = moved(
                picture, window, clip.windows[number], [255 * x for x in BACKDROP]
            )
    return drawn
