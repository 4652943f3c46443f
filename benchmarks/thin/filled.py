"""A real call between two namespaces, with test data in the picture's share.

    python -m benchmarks.thin.filled LOG AVATAR ARGUMENTS...

That is the talker: facewire's command line, with a log of the payload that it has sent. The wire
is counted apart from it, from the packets that each kernel hands to the link.
"""

import sys
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import FACEWIRE, run_call
from benchmarks.thin.relay import relayed_hosts
from benchmarks.thin.simulated import SETTLING_SECONDS, with_test_data
from facewire.calling.network.driver import SessionDriver
from facewire.calling.receiving.participants import Participants
from facewire.cli import main as program
from facewire.files.avatars import read_avatar
from facewire.transport.link_model import Link
from protocol.avatar.views import Avatar
from protocol.session.inputs import Input, LocalAvatar, LocalFace
from protocol.session.outputs import Counters, SessionOutput


@dataclass(frozen=True)
class CountedRun:
    """Rates are in bits a second."""

    wire: float
    voice: float
    motion: float
    picture: float
    listener_wire: float
    peak: float
    """The talker's busiest five seconds, set-up included."""

    @property
    def header_share(self) -> float:
        return 1 - (self.voice + self.motion + self.picture) / self.wire


def counted_call(
    source: Path, seconds: float, avatar: Path, link: Link, cap: int, recording: Path
) -> CountedRun:
    """The listener records. `source` has speech for `seconds`."""
    with TemporaryDirectory() as scratch, relayed_hosts(link) as relay:
        log, both = Path(scratch, "log"), ["--bitrate", cap]
        run_call(
            ["receive", "--headless", "--size", "128x128", "--record", recording, "--force", *both],
            ["send", "--source", source, *both],
            (relay.hosts[0].prefix, relay.hosts[1].prefix),
            programs=(FACEWIRE, [sys.executable, "-m", __spec__.name, str(log), str(avatar)]),
        )
        rows = np.loadtxt(log)
    since_start = rows[:, 0] - rows[:, 1]
    first, last = rows[(since_start >= SETTLING_SECONDS) & (since_start <= seconds)][[0, -1]]
    per_second = 8 / (last[0] - first[0])
    listener, talker = (
        per_second * sum(size for at, size in sent if first[0] < at <= last[0])
        for sent in relay.sent
    )
    voice, motion, picture = per_second * (last - first)[2:]
    return CountedRun(talker, voice, motion, picture, listener, relay.busiest_window(1))


def _fill_the_picture(avatar: Avatar) -> None:
    submit, frames = SessionDriver.submit, count()

    def filling(self: SessionDriver, event: Input, *, at_once: bool = False) -> None:
        if isinstance(event, LocalFace) and (number := next(frames)) % 3 == 0:
            submit(self, LocalAvatar(with_test_data(avatar, number // 3)))
        if not isinstance(event, LocalAvatar):
            submit(self, event, at_once=at_once)

    SessionDriver.submit = filling  # type: ignore[method-assign]


def _talk_and_log(log: Path) -> None:
    handle, lines = Participants.handle, list[str]()

    def noting(self: Participants, output: SessionOutput) -> None:
        if isinstance(output, Counters) and output.started_at is not None:
            sent = output.sent.voice, output.sent.face, output.avatar_bytes
            lines.append(" ".join(map(str, (output.time, output.started_at, *sent))))
        handle(self, output)

    Participants.handle = noting  # type: ignore[method-assign]
    try:
        program.main()
    finally:
        log.write_text("\n".join(lines))


if __name__ == "__main__":
    _fill_the_picture(read_avatar(Path(sys.argv.pop(2))))
    _talk_and_log(Path(sys.argv.pop(1)))
