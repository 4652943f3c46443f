"""The measurements behind docs/benchmarks.md."""

import os

# As the program does, but before numpy loads: a spinning thread would count as processor time.
os.environ.update(OPENBLAS_NUM_THREADS="1", OPENCV_FOR_THREADS_NUM="1")
