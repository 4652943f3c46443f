"""The demo's sender. It gets ready while the receiver does, and is then told its command line."""

import json
import sys
from importlib import import_module

from facewire.cli.main import main

if __name__ == "__main__":
    for module in ("facewire.calling.live", "sender.webcam.tracker", "sender.enrolment.enroller"):
        import_module(module)
    import_module("shared.likeness.raster").warm_up()
    if line := sys.stdin.readline():
        sys.argv[1:] = json.loads(line)
        main()
