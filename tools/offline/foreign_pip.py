"""pip, with the environment markers of another system: foreign_pip.py JSON ARGUMENT...

pip's --platform and --python-version only choose among a release's wheels. It still evaluates
markers for the interpreter that runs it, and has no option for them (pypa/pip#11664).
"""

import json
import runpy
import sys
from importlib import import_module
from typing import Any


def main() -> None:
    target = json.loads(sys.argv.pop(1))
    marker = import_module("pip._vendor.packaging.markers").Marker
    evaluate = marker.evaluate

    def evaluate_for_target(self: Any, environment: Any = None, *more: Any, **named: Any) -> Any:
        return evaluate(self, {**(environment or {}), **target}, *more, **named)

    marker.evaluate = evaluate_for_target
    runpy.run_module("pip", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main()
