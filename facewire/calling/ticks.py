"""The instants at which pictures are drawn."""

import math
from collections.abc import Callable, Iterator
from time import sleep

from shared.clock import monotonic


def ticks(fps: float, is_over: Callable[[], bool]) -> Iterator[float]:
    """Each is given when it is due, on the monotonic clock."""
    start, tick = monotonic(), 0
    while True:
        sleep(max(0.0, start + tick / fps - monotonic()))
        if is_over():
            return
        yield start + tick / fps
        # A picture whose time has passed is left out, not made late.
        tick = max(tick + 1, math.floor((monotonic() - start) * fps))
