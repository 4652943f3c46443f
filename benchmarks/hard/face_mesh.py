"""Run by MediaPipe's own Python: pickled pictures in, meshes and CPU seconds out."""

import os
import pickle
import sys
import time
from importlib import import_module

import numpy as np


def main() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # its native code may print
    solution, tracker = import_module("mediapipe").solutions.face_mesh, None
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        afresh, shape, pixels = pickle.load(sys.stdin.buffer)
        if afresh or tracker is None:
            if tracker:
                tracker.close()
            tracker = solution.FaceMesh(refine_landmarks=True)
        pictures = np.frombuffer(pixels, np.uint8).reshape(shape)
        began = time.process_time()
        faces = [tracker.process(picture).multi_face_landmarks for picture in pictures]
        seconds = time.process_time() - began
        meshes = [each and [(p.x, p.y, p.z) for p in each[0].landmark] for each in faces]
        pickle.dump((meshes, seconds), answers)
        answers.flush()


if __name__ == "__main__":
    main()
