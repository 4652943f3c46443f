"""The processor time and memory of a two-way call, beside those of video codecs."""

import os
import subprocess
import sys
from fractions import Fraction
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import av

from benchmarks.cost.footage import FPS, resized
from benchmarks.processes import run_call
from benchmarks.quality.video_codecs import CODECS
from benchmarks.report import print_table

SIZE, SECONDS = (512, 512), 30
RIVAL_QUALITY = 33
_AS_A_CALL = "from benchmarks.cost.call import _video_call; import sys; _video_call(*sys.argv[1:])"


def cost(clip: Path) -> None:
    rows = []
    with TemporaryDirectory() as folder:
        video = resized(clip, Path(folder, "call.mp4"), SIZE, SECONDS * FPS)
        command = ["call", "--headless", "--source", video]
        for name in ("facewire, a first call", "facewire, the next call"):
            ends = run_call([*command, "--host", "127.0.0.1"], command, data=Path(folder))
            drawn = min(end.stats["frames_rendered"] / end.stats["seconds"] for end in ends)
            share, memory = max(e.core_share for e in ends), max(e.peak_megabytes for e in ends)
            rate = max(
                end.stats["face_bps"] + 8 * end.stats["avatar_bytes"] / SECONDS for end in ends
            )
            rows.append(
                [name, f"{share:.0%}", f"{memory:.0f}", f"{drawn:.1f}", f"{rate / 1000:.1f}"]
            )
        for codec in ("x264", "SVT-AV1"):
            quiet = os.environ | {"SVT_LOG": "0"}
            said = subprocess.check_output(
                [sys.executable, "-c", _AS_A_CALL, video, codec], env=quiet
            )
            share, rate = map(float, said.split())
            rows.append([f"{codec}, coding alone", f"{share:.0%}", "", "", f"{rate / 1000:.0f}"])
    print_table(["each end", "of one core", "peak MB", "drawn a second", "picture, kbit/s"], rows)


def _video_call(video: str, codec: str) -> None:
    """Reads the source, encodes it, and decodes that to RGB. There is no sound and no network."""
    encoder_name, decoder_name, options = CODECS[codec]
    encoder, decoder = (
        av.CodecContext.create(encoder_name, "w"),
        av.CodecContext.create(decoder_name, "r"),
    )
    assert isinstance(encoder, av.VideoCodecContext) and isinstance(decoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = *SIZE, "yuv420p"
    encoder.time_base, encoder.framerate = Fraction(1, FPS), Fraction(FPS)
    encoder.options, encoder.thread_count, decoder.thread_count = (
        options | {"crf": str(RIVAL_QUALITY)},
        1,
        1,
    )
    size, began = 0, process_time()
    with av.open(video) as container:
        for number, frame in enumerate(islice(container.decode(video=0), SECONDS * FPS)):
            frame.pts, frame.time_base, frame.pict_type = number, encoder.time_base, 0
            for packet in encoder.encode(frame):
                size += packet.size
                for picture in decoder.decode(packet):
                    picture.reformat(format="rgb24", threads=1)
    print((process_time() - began) / SECONDS, 8 * size / SECONDS)
