"""Draw the README's comparison: python -m benchmarks.quality.side_by_side CLIPS VIDEO OUT.webp."""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import numpy as np
from PIL import Image

from benchmarks.quality.call import call, continuous_speech, newest_by
from benchmarks.quality.clip import Clip
from benchmarks.quality.metrics import over
from benchmarks.quality.peer import PeerCurve
from benchmarks.quality.video_codecs import code
from shared.arrays import Picture

CAP = 9600
FRAME_STEP = 2
TILE_PIXELS, LABEL_PIXELS = 240, 24
LABELS = "camera", "facewire, 9.6 kbit/s", "AV1, the same bytes"


def _labelled(picture: Picture, label: str) -> Picture:
    tile = cv2.resize(picture, (TILE_PIXELS, TILE_PIXELS), interpolation=cv2.INTER_AREA)
    strip = np.full((LABEL_PIXELS, TILE_PIXELS, 3), 32, np.uint8)
    cv2.putText(strip, label, (8, 17), cv2.FONT_HERSHEY_SIMPLEX, 0.5, (255,) * 3, 1, cv2.LINE_AA)
    return np.asarray(np.vstack([tile, strip]), np.uint8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, help="a folder whose speech clips lend their sound")
    parser.add_argument("video", type=Path)
    parser.add_argument("output", type=Path)
    given = parser.parse_args()
    clip = Clip(given.video)
    arrival = call(clip, continuous_speech(given.clips), CAP)
    with TemporaryDirectory() as folder:
        rate = 8 * arrival.payload_bytes / clip.seconds
        setting = PeerCurve(clip, Path(folder)).best_setting(rate)
    shown = range(min(arrival.drawn), len(clip.crops), FRAME_STEP)
    size, av1 = code(clip.cut_outs(), clip.fps, setting, shown)
    print(f"facewire: {arrival.payload_bytes:,} bytes; AV1: {size:,} with {setting}")
    tiles = ((clip.crops[n], over(newest_by(arrival.drawn, n)), av1[n]) for n in shown)
    first, *rest = (
        Image.fromarray(np.hstack(list(map(_labelled, each, LABELS)))) for each in tiles
    )
    duration = round(1000 * FRAME_STEP / clip.fps)
    first.save(given.output, save_all=True, append_images=rest, duration=duration, quality=60)


if __name__ == "__main__":
    main()
