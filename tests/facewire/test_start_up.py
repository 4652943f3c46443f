"""A default call loads only what it uses."""

import subprocess
import sys

from benchmarks.processes import run_call

UNUSED = {
    *(
        "scipy.linalg",
        "scipy.sparse",
        "scipy.spatial",
        "numba.typed.dictimpl",
        "PIL.PdfImagePlugin",
    ),
    *(
        "pygame",
        "rich.console",
        "pygltflib",
        "receiver.avatars.head",
        "facewire.jobs.demonstration",
    ),
    *("pi_heif", "nats", "segno"),
}
"""`dictimpl` stands for numba's compiler, and the PDF plug-in for all of Pillow's."""
LISTING = """
import atexit, pathlib, sys
listing = pathlib.Path(sys.argv.pop(1))
atexit.register(lambda: listing.write_text(" ".join(sys.modules)))
from facewire.cli.main import main
main()
"""


def test_a_two_way_call_imports_nothing_heavy_that_it_does_not_use(sample_clip, tmp_path):
    listings = tmp_path / "opener", tmp_path / "joiner"
    programs = [[sys.executable, "-c", LISTING, str(each)] for each in listings]
    options = [
        "--source",
        str(sample_clip),
        "--renderer",
        "software",
        "--seconds",
        "2",
        "--headless",
    ]
    # This has numba compile, if it has not yet.
    subprocess.run([*programs[0], "mirror", *options], check=True)
    ends = run_call(["call", *options], ["call", *options], programs=programs)
    for end, listing in zip(ends, listings, strict=True):
        imported = set(listing.read_text().split())
        assert end.stats["frames_received"] and "receiver.avatars.live_face" in imported
        assert imported & UNUSED == set()
