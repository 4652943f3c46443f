"""The measurements behind docs/benchmarks.md."""

import os

from shared.threads import ONE_THREAD

# As the program does, but before numpy loads: a spinning thread would count as processor time.
os.environ.update(ONE_THREAD)
