"""Loaded by every process of the release's environment. Logs where our packages come from."""

import json
import os
import sys
from importlib.machinery import PathFinder

PACKAGES = {"facewire", "protocol", "receiver", "sender", "shared"}


class Recorder:
    @staticmethod
    def find_spec(name, path=None, target=None):
        log = os.environ.get("RELEASE_IMPORT_LOG")
        if not log or name not in PACKAGES:
            return None
        spec = PathFinder.find_spec(name, path, target)
        with open(log, "a", encoding="utf-8") as file:  # noqa: PTH123 (pathlib slows start-up)
            file.write(json.dumps([os.getpid(), name, spec and spec.origin]) + "\n")
        if spec is None:  # no later finder may supply it unrecorded
            raise ModuleNotFoundError(f"the release lacks {name}")
        return spec


sys.meta_path.insert(0, Recorder)
