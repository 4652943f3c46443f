"""Settings for a process of ours that keep the cost of threads down."""

import sys

ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OPENCV_FOR_THREADS_NUM": "1"}
"""Environment variables that keep NumPy and OpenCV to one thread, if set before they load.

Our matrices are tiny: more threads would only spin, and take cores from the call.
"""
M_ARENA_MAX = -8
"""A parameter of glibc's `mallopt`."""


def use_one_malloc_arena() -> None:
    """glibc keeps freed memory for each thread apart, which costs a call 12 MB."""
    if sys.platform == "linux":
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(M_ARENA_MAX, 1)
