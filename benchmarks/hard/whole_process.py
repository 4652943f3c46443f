"""The processor time of tracking a file, as a whole process less its start-up."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from benchmarks.hard.mediapipe_process import installed_python
from benchmarks.report import face_clips, print_table

# Each program defines `frames`. Start-up ends with the first.
TIMED = """
next(frames)
began = time.process_time()
count = sum(1 for _ in frames)
print(1000 * (time.process_time() - began) / count)
"""
OURS = "import facewire; frames = facewire.faces(sys.argv[1])"
DECODING = "import av; frames = av.open(sys.argv[1]).decode(video=0)"
MEDIAPIPE = """
import cv2, mediapipe
video = cv2.VideoCapture(sys.argv[1], cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, 1])
tracker = mediapipe.solutions.face_mesh.FaceMesh(refine_landmarks=True)
pictures = takewhile(lambda each: each is not None, (video.read()[1] for _ in repeat(0)))
frames = (tracker.process(cv2.cvtColor(each, cv2.COLOR_BGR2RGB)) for each in pictures)
"""
IMPORTS = "import sys, time; from itertools import repeat, takewhile"


def whole_process(clips: Path, output: Path, python: Path | None) -> None:
    programs = [(sys.executable, OURS), (str(installed_python(python, output)), MEDIAPIPE)]
    programs.append((sys.executable, DECODING))
    times = {clip.stem: [_time(*each, clip) for each in programs] for clip in face_clips(clips)}
    times["mean of the clips"] = np.mean(list(times.values()), axis=0).tolist()
    print_table(
        ["clip", "ours, ms a frame", "MediaPipe's", "decoding alone", "ratio"],
        ([name, *(f"{x:.2f}" for x in (*ms, ms[0] / ms[1]))] for name, ms in times.items()),
    )


def _time(python: str, program: str, clip: Path) -> float:
    command = [python, "-c", "\n".join([IMPORTS, program, TIMED]), str(clip)]
    return float(subprocess.check_output(command, stderr=subprocess.DEVNULL))
