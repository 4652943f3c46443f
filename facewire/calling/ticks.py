"""The instants at which pictures are drawn."""

import math
from collections.abc import Callable, Iterator
from time import sleep

from shared.clock import monotonic

LONGEST_SLEEP = 0.05


def ticks(fps: float, is_over: Callable[[], bool]) -> Iterator[float]:
    """Each is given when it is due, on the monotonic clock."""
    start, tick = monotonic(), 0
    while not is_over():
        if (wait := start + tick / fps - monotonic()) > 0:
            sleep(min(wait, LONGEST_SLEEP))
            continue
        yield start + tick / fps
        # A picture whose time has passed is left out, not made late.
        tick = max(tick + 1, math.floor((monotonic() - start) * fps))
