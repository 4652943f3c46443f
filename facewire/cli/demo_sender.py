"""The demo's sending process. It starts up alongside the receiver, and reads its command line,
as JSON, from standard input."""

import json
import logging
import sys

from facewire.cli.main import main
from facewire.cli.preloading import preload_sender
from facewire.jobs.demo_warnings import WarningExporter

if __name__ == "__main__":
    preload_sender()
    if line := sys.stdin.readline():
        sys.argv[1:] = json.loads(line)
        logging.getLogger("facewire").addHandler(WarningExporter())
        main()
