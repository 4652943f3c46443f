import ast
import runpy
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

ROOT = Path(__file__).parents[2]
PACKAGES = "shared", "protocol", "sender", "receiver", "facewire"
CLOCKS = {
    f"time.{name}{ns}" for name in ("monotonic", "perf_counter", "time") for ns in ("", "_ns")
}
LOOPS = {"asyncio.run", "asyncio.Runner", "asyncio.new_event_loop"}
ALLOWED = {
    "shared/clock.py": {"time.monotonic", "time.perf_counter"},
    "facewire/transport/event_loop.py": {"asyncio.Runner"},
    "facewire/transport/aiortc_internals.py": {"time.monotonic"},  # to compare with aiortc's stamps
    "facewire/server/turn_credentials.py": {"time.time"},  # when a TURN sign-in expires
    "sender/wheel_files.py": {"time.time"},  # a file's age
}


@pytest.mark.parametrize(
    ("tick", "chosen"), [(1e-9, time.monotonic), (0.015625, time.perf_counter)]
)
def test_a_coarse_monotonic_clock_is_passed_over(monkeypatch, tick, chosen):
    monkeypatch.setattr(time, "get_clock_info", lambda _: SimpleNamespace(resolution=tick))
    assert runpy.run_path(ROOT / "shared" / "clock.py")["monotonic"] is chosen


def library_names(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{node.value.id}.{node.attr}"


def test_the_product_has_one_clock_and_one_kind_of_event_loop():
    found = {
        path.relative_to(ROOT).as_posix(): names
        for package in PACKAGES
        for path in (ROOT / package).rglob("*.py")
        if (names := set(library_names(path)) & (CLOCKS | LOOPS))
    }
    assert found == ALLOWED
