"""Fuzz one parser with atheris: python -m tests.hostile.fuzz NAME FOLDER [libFuzzer's options].

FOLDER keeps the inputs that were found, and any that crashed, hung or took too much memory.
"""

import sys
from pathlib import Path

import atheris

WATCHED = [
    "protocol",
    "facewire",
    "receiver.playout",
    "receiver.playout.clock",
    "receiver.playout.jitter_buffer",
]
WATCHED += ["aiortc.sdp", "spake2.spake2"]
LIMITS = ["-max_total_time=600", "-timeout=10", "-rss_limit_mb=1500", "-max_len=16384"]


def main(name, folder, *options):
    with atheris.instrument_imports(include=WATCHED):
        from tests.hostile.parsers import BETWEEN, examples

    parser, runs = next(each for each in examples().items() if each[0].__name__ == name)
    (corpus := Path(folder, name)).mkdir(parents=True, exist_ok=True)
    for number, run in enumerate(runs):
        parser(run)  # whatever is compiled on first use must not count as a hang
        (corpus / f"example-{number}").write_bytes(BETWEEN.join(run))
    arguments = [sys.argv[0], str(corpus), f"-artifact_prefix={corpus}-", *LIMITS, *options]
    atheris.Setup([*arguments, "-print_final_stats=1"], lambda data: parser(data.split(BETWEEN)))
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
