"""Slow functions that always give the same answer, asked once for each question in a process."""

import hashlib
import pickle
from copy import deepcopy
from functools import cache, wraps

from receiver.animation import deformer
from sender.trackers.webcam import landmarks


def memoised(function):
    """It compares arguments by their contents, and gives each caller a copy of the answer."""
    answers = {}

    @wraps(function)
    def answer(*arguments):
        question = hashlib.sha256(pickle.dumps(arguments)).digest()
        if question not in answers:
            answers[question] = function(*arguments)
        return deepcopy(answers[question])

    return answer


def memoise_set_up():
    """Hundreds of tests make the built-in head or a webcam tracker, and these are much of that."""
    deformer.infer_weights = memoised(deformer.infer_weights)
    landmarks.LiteRtGraph = cache(landmarks.LiteRtGraph)
