"""The desktop window. Importing it loads SDL."""

import os

os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")

from receiver.outputs.window.backend import display_available
from receiver.outputs.window.call_window import CallWindow

__all__ = ["CallWindow", "display_available"]
