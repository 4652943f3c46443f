"""Two-way calls between the release and the working tree, on loopback."""

import json

import numpy as np
import pytest

from tests.release.clips import Video, likeness, rolls, voice_likeness
from tests.release.snapshot import SNAPSHOT

pytestmark = pytest.mark.timeout(600)

STATS_KEYS = set(json.loads(SNAPSHOT.read_text())["surface"]["the JSON of --stats"]["names"])
LOOPBACK = "--host", "127.0.0.1"
LEAST_FRAMES = 15
LEAST_PORTRAIT_BYTES = 1000
LEAST_LIKENESS = 0.85
"""A portrait scores 0.92 or more, and the built-in head 0.72."""
LEAST_ROLL_DEGREES = 2
MOST_ROLL_ERROR_DEGREES = 5
LEAST_SOUND_BLOCKS = 25
LEAST_VOICE_LIKENESS = 0.8
"""It must also beat the end's own voice. The right one scores 0.9 or more."""


@pytest.fixture(params=["the release opens", "the working tree opens"])
def ends(request, release, tree):
    return (release, tree) if "release" in request.param else (tree, release)


@pytest.fixture
def start(tmp_path):
    started = []

    def run(install, folder, *arguments):
        started.append(install.start(tmp_path / folder, "-m", "facewire", *arguments))
        return started[-1]

    yield run
    for process in started:
        process.kill()
        process.communicate()


def first_line(process):
    line = process.stdout.readline().strip()
    assert line, process.communicate()[1]
    return line


@pytest.fixture
def check_call(ends, clips, start, tmp_path):
    def check(opening, both=()):
        outputs = "--headless", "--record", "got.mkv", "--stats", "stats.json", *both
        opener = start(ends[0], "0", "call", "--source", clips[0].path, *outputs, *opening)
        joiner = start(
            ends[1], "1", "call", first_line(opener), "--source", clips[1].path, *outputs
        )
        ends[1].finish(joiner)
        ends[0].finish(opener)
        figures = [json.loads((tmp_path / f"{n}/stats.json").read_text()) for n in (0, 1)]
        for here, there in ((0, 1), (1, 0)):
            who, stats, sent = ends[here].name, figures[here], clips[there]
            shown = Video(tmp_path / f"{here}/got.mkv")
            assert not STATS_KEYS - stats.keys(), f"{who} left keys out of --stats"
            assert stats["messages_invalid"] == 0, f"{who} got messages that it cannot read"
            assert stats["frames_received"] >= LEAST_FRAMES, f"{who} got too few face frames"
            assert stats["voice_bps_in"] > 0, f"{who} got no voice"
            assert stats["avatar_bytes"] > LEAST_PORTRAIT_BYTES, f"{who} sent no portrait"
            assert len(shown.crops), f"{who} recorded no face"
            assert likeness(shown, sent) > LEAST_LIKENESS, f"{who} did not draw the portrait"
            (least, middle, most), true = rolls(shown), rolls(sent)
            assert most - least > LEAST_ROLL_DEGREES, f"{who} drew no motion"
            error = abs(middle - np.clip(middle, true[0], true[2]))
            assert error < MOST_ROLL_ERROR_DEGREES, f"{who} drew the wrong motion"
            assert len(shown.spectra) > LEAST_SOUND_BLOCKS, f"{who} recorded no voice"
            least = max(LEAST_VOICE_LIKENESS, voice_likeness(shown, clips[here]))
            assert voice_likeness(shown, sent) > least, f"{who} garbled the voice"
        return figures

    return check


def test_with_default_options(check_call):
    check_call(LOOPBACK)


def test_through_the_server_of_the_end_that_joins(check_call, ends, start):
    server = start(ends[1], "server", "serve", *LOOPBACK, "--port", 0)
    check_call(("--server", first_line(server)))


def test_with_a_long_invitation_and_classic_frames(check_call):
    for stats in check_call((*LOOPBACK, "--long-invitation"), ("--codec", "classic")):
        frame_bytes = stats["face_bps_in"] / 8 * stats["seconds"] / stats["frames_received"]
        assert frame_bytes == pytest.approx(64, rel=0.3)
