"""facewire's command line, with a log of each picture, and perhaps a clock that runs fast.

    python -m benchmarks.thin.probe LOG PPM ARGUMENTS...

Each line of the log has when a picture was done and the sender's instant that it shows, then the
zero of this end's call clock, and its memory. All of a machine's namespaces share the true clock.
"""

import sys
import time
from pathlib import Path

import psutil


def main() -> None:
    log, pace = Path(sys.argv.pop(1)).open("w", buffering=1), 1 + float(sys.argv.pop(1)) / 1e6  # noqa: SIM115
    true_clock, process = time.monotonic, psutil.Process()
    time.monotonic = lambda: true_clock() * pace

    from facewire.calling.receiving.meter import Meter
    from facewire.cli import main as program

    picture_done = Meter.picture_done

    def logged(self: Meter, now: float, instant: float) -> None:
        picture_done(self, now, instant)
        began = self.counters.connected_at
        print(true_clock(), instant, began, process.memory_info().rss, file=log)

    Meter.picture_done = logged  # type: ignore[method-assign]
    program.main()


main()
