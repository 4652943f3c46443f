"""Reads a video, encodes it with x264, and decodes that to RGB. There is no sound and no network.

    python -m benchmarks.real.x264 VIDEO [SECONDS]

It prints its share of one core. With SECONDS it runs for that long, at the video's own pace.
"""

import sys
from fractions import Fraction
from itertools import islice
from time import monotonic, process_time, sleep

import av

from benchmarks.quality.video_codecs import CODECS
from benchmarks.thin.looped_source import FPS, SIDE

QUALITY = 33


def main(video: str, paced_seconds: str = "0") -> None:
    encoder_name, decoder_name, options = CODECS["x264"]
    encoder = av.CodecContext.create(encoder_name, "w")
    decoder = av.CodecContext.create(decoder_name, "r")
    assert isinstance(encoder, av.VideoCodecContext) and isinstance(decoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = SIDE, SIDE, "yuv420p"
    encoder.time_base, encoder.framerate = Fraction(1, FPS), Fraction(FPS)
    encoder.options = options | {"crf": str(QUALITY)}
    encoder.thread_count = decoder.thread_count = 1
    count, start, began = round(float(paced_seconds) * FPS) or None, monotonic(), process_time()
    with av.open(video) as container:
        for number, frame in enumerate(islice(container.decode(video=0), count)):
            if count:
                sleep(max(0.0, start + number / FPS - monotonic()))
            frame.pts, frame.time_base, frame.pict_type = number, encoder.time_base, 0
            for packet in encoder.encode(frame):
                for picture in decoder.decode(packet):
                    picture.reformat(format="rgb24", threads=1)
    print((process_time() - began) * FPS / (number + 1))


if __name__ == "__main__":
    main(*sys.argv[1:])
