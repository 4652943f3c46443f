"""The demo's sender. It gets ready while the receiver does, and is then told its command line."""

import json
import sys

from facewire.cli.main import main
from facewire.cli.preloading import preload_sender

if __name__ == "__main__":
    preload_sender()
    if line := sys.stdin.readline():
        sys.argv[1:] = json.loads(line)
        main()
