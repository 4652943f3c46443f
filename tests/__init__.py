"""Python runs this before any test's module loads NumPy, and sets up as the command line does."""

import gc
import os

from shared.threads import ONE_THREAD

os.environ.update(ONE_THREAD)
gc.set_threshold(5000, 5, 40)
