"""The instants at which pictures are drawn."""

import math
from collections.abc import Callable, Iterator
from time import sleep

from shared.clock import monotonic


def ticks(fps: Callable[[], float], is_over: Callable[[], bool]) -> Iterator[float]:
    """Each is given when it is due, on the monotonic clock."""
    due = monotonic()
    while True:
        sleep(max(0.0, due - monotonic()))
        if is_over():
            return
        yield due
        # A picture whose time has passed is left out, not made late.
        due += max(1, math.floor((monotonic() - due) * (rate := fps()))) / rate
