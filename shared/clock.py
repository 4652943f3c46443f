"""The one clock that times capture, pacing and playout."""

import time
from collections.abc import Callable

COARSEST_TICK = 0.001
"""Seconds. On Windows before Python 3.13, `time.monotonic` ticks only every 15.6 ms."""

monotonic: Callable[[], float] = (
    time.monotonic
    if time.get_clock_info("monotonic").resolution <= COARSEST_TICK
    else time.perf_counter
)
