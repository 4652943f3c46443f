"""How long a call takes to begin on a thin, far link, between two network namespaces.

    python -m benchmarks.thin.set_up SOURCE [--runs 3] [--trace] [OPTIONS OF BOTH ENDS...]

SOURCE is a video or a take in which someone speaks from the start. Times run from the guest's
first packet until the later end has received a portrait, a frame of motion and a frame of voice.
"""

import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.processes import run_call
from benchmarks.thin.relay import LinkRelay, relayed_hosts
from facewire.transport.link_model import Link
from protocol.avatar.views import Avatar
from protocol.session import outputs
from protocol.voice.frames import VoiceFrame
from shared.clock import monotonic

LINK = Link(rate=9600, delay=0.3)
CALL_SECONDS = 6
MILESTONES = "joined", "portrait", "motion", "voice"


@dataclass(frozen=True)
class SetUpTrial:
    relay: LinkRelay
    reached: list[dict[str, float]]
    """For the host and the guest, seconds from the guest's first packet to each milestone."""

    @property
    def seconds(self) -> float:
        return max(end.get(name, float("inf")) for end in self.reached for name in MILESTONES)

    def packets(self) -> list[tuple[float, int, int]]:
        """Time, end and size of each packet from the guest's first."""
        began = self.relay.sent[1][0][0]
        return sorted(
            (at - began, end, size) for end in (0, 1) for at, size in self.relay.sent[end]
        )


def run_set_up(source: Path, options: Sequence[str], link: Link = LINK) -> SetUpTrial:
    with TemporaryDirectory() as scratch, relayed_hosts(link) as relay:
        logs = [Path(scratch, f"{end}.log") for end in range(2)]
        host, guest = ([sys.executable, "-m", __spec__.name, "--log", str(log)] for log in logs)
        call = ["call", "--headless", "--source", source, "--seconds", CALL_SECONDS]
        call += ["--size", "128x128", *options]
        run_call(call, call, (relay.hosts[0].prefix, relay.hosts[1].prefix), programs=(host, guest))
        lines = [[line.split() for line in log.read_text().splitlines()] for log in logs]
    began = relay.sent[1][0][0]
    return SetUpTrial(relay, [{name: float(at) - began for name, at in end} for end in lines])


def _milestone(output: outputs.SessionOutput) -> str | None:
    match output:
        case outputs.Joined():
            return "joined"
        case outputs.Started():
            return "sending"
        case outputs.AvatarChanged(_, Avatar() as avatar) if avatar.has_picture:
            return "portrait"
        case outputs.MediaReceived(_, frame):
            return "voice" if isinstance(frame, VoiceFrame) else "motion"
    return None


def _call_and_log(log: Path) -> None:
    """facewire's command line, noting when each milestone is first reached."""
    from facewire.calling.receiving.participants import Participant
    from facewire.cli import main as program

    handle, reached = Participant.handle, dict[str, float]()

    def noting(self: Participant, output: outputs.SessionOutput) -> None:
        if name := _milestone(output):
            reached.setdefault(name, monotonic())
        handle(self, output)

    Participant.handle = noting  # type: ignore[method-assign]
    try:
        program.main()
    finally:
        log.write_text("".join(f"{name} {at}\n" for name, at in reached.items()))


def main() -> None:
    parser = ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("source", type=Path)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--trace", action="store_true", help="print set-up's packets")
    arguments, options = parser.parse_known_args()
    trials = []
    for _ in range(arguments.runs):
        trials.append(trial := run_set_up(arguments.source, options))
        for at, end, size in trial.packets():
            if arguments.trace and at < trial.seconds:
                print(f"{at:6.2f} {'      ' * end}{size:5}")
        for end, name in enumerate(("host", "guest")):
            joined = trial.reached[end]["joined"]
            sent = sum(size for at, by, size in trial.packets() if by == end and at < joined)
            times = ", ".join(f"{what} {at:.1f} s" for what, at in trial.reached[end].items())
            print(f"{name}: {times}; sent {sent} bytes to join")
            print(f"    busiest five seconds: {trial.relay.busiest_window(end):.0f} bit/s")
    seconds = [trial.seconds for trial in trials]
    print(f"voice and face at both ends: median {median(seconds):.1f}, worst {max(seconds):.1f} s")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--log"]:
        _, path = sys.argv.pop(1), sys.argv.pop(1)
        _call_and_log(Path(path))
    else:
        main()
