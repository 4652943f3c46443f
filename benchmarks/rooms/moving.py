"""How long a call through NAT or a relay stands still when an address changes."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.processes import FACEWIRE, isolated_environment
from benchmarks.report import print_table
from benchmarks.rooms.internet import (
    SERVER,
    TURN_SECRET,
    NatTopology,
    another_router,
    give_address,
    internet,
    thin_line,
)
from facewire.files.takes import TakeWriter
from facewire.transport.link_model import Link
from protocol.control import VERSIONS, Hello
from protocol.stream import CODECS, Channel, FaceEncoder
from shared.face import FaceState
from shared.points import GENERIC_FACE, POINT_COUNT
from shared.pose import Pose

TAKE_SECONDS = 120
LONGEST_SECONDS = 45.0
"""For a call to begin, and to go on after a change."""
SETTLE_SECONDS = 2.0
BLACKOUT_SECONDS = 10.0
THIN = Link(rate=9600, delay=0.3)
PROBE = [sys.executable, "-m", "benchmarks.thin.probe"]
OTHER_PORTS = """
insert rule ip router out oifname "wan" meta l4proto { tcp, udp } masquerade to :20000-29999 PORTS
insert rule ip router in iifname "wan" meta l4proto tcp reject with tcp reset
"""
"""As after a restart, the router gives other ports, and resets the connections that it forgot."""
DARK = "table ip dark { chain through { type filter hook forward priority -10; policy drop; }; }"

Change = Callable[[NatTopology, int, str, ExitStack], None]
"""Gets the end that it happens to, and the kind of the routers."""


def new_router(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    network = stack.enter_context(another_router(net, end, kind))
    net.homes[end].run("ip address flush dev wire")
    give_address(net.homes[end], "spare", f"{network}.2")


def new_local_address(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    give_address(net.homes[end], "wire", f"192.168.{end + 1}.3")


def new_public_address(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    give_address(net.routers[end], "wan", f"203.0.{113 + end}.3")


def new_mapping(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    """Linux forgets its mappings when their address is taken away, even for a moment."""
    ports = "fully-random" if kind == "symmetric" else "persistent"
    net.routers[end].run("nft -f -", OTHER_PORTS.replace("PORTS", ports))
    give_address(net.routers[end], "wan", f"203.0.{113 + end}.2")


def new_routers_for_both(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    for each in (0, 1):
        new_router(net, each, kind, stack)


def blackout(net: NatTopology, end: int, kind: str, stack: ExitStack) -> None:
    net.routers[end].run("nft -f -", DARK)
    time.sleep(BLACKOUT_SECONDS)
    net.routers[end].run("nft delete table ip dark")


def blackout_and_new_public_address(
    net: NatTopology, end: int, kind: str, stack: ExitStack
) -> None:
    blackout(net, end, kind, stack)
    new_public_address(net, end, kind, stack)


CHANGES: Sequence[Change] = (
    new_router,
    new_local_address,
    new_public_address,
    new_mapping,
    new_routers_for_both,
    blackout,
    blackout_and_new_public_address,
)
NETWORKS = {
    "cone NATs, STUN": ("cone", "--stun"),
    "cone NATs, TURN at hand": ("cone", "--turn"),
    "symmetric NATs, TURN by UDP": ("symmetric", "--turn"),
    "no UDP, TURN by TCP": ("no-udp", "--turn"),
}


@dataclass(frozen=True)
class MoveOutcome:
    seconds: float
    """From the change until both ends show a face captured after it. Infinite if they never do."""
    stats: list[dict[str, Any]]
    messages: list[str]
    """What each end wrote to standard error."""
    busiest: float | None
    """Bits a second over the fullest five seconds of a thin link, TCP included."""


def call_with_change(
    kind: str,
    lent: str,
    change: Change,
    end: int = 1,
    link: Link | None = None,
) -> MoveOutcome:
    """End 0 opens the room. `lent` is the server's option. `link`'s rate is both ends' cap."""
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))
        net = stack.enter_context(internet(kind, scratch))
        line = stack.enter_context(thin_line(net, end, link)) if link else None
        options = ("--bitrate", round(link.rate)) if link else ()
        logs = [scratch / f"{each}.log" for each in (0, 1)]

        def start(name: object, *command: object) -> subprocess.Popen[str]:
            return stack.enter_context(_running(command, scratch / str(name)))

        def call(each: int, *arguments: object) -> subprocess.Popen[str]:
            command = *net.homes[each].prefix, *PROBE, logs[each], 0, "call", *arguments, *options
            shown = "--headless", "--size", "64x64", "--stats", scratch / f"{each}.json"
            return start(each, *command, *shown, "--source", take)

        server = start("server", *net.server.prefix, *FACEWIRE, "serve", lent, SERVER)
        take = _write_take(scratch / "take.fwr")
        _first_line(server)
        ends = [call(0, "--server", f"ws://{SERVER}:8765")]
        ends.append(call(1, _first_line(ends[0])))
        if _until_shown(logs, time.monotonic(), ends) == np.inf:
            raise RuntimeError("the call never began")
        time.sleep(SETTLE_SECONDS)
        change(net, end, kind, stack)
        changed_at = time.monotonic()
        seconds = _until_shown(logs, changed_at, ends) - changed_at
        for process in ends:
            process.terminate()
        messages = [process.communicate()[1] for process in ends]
        stats = [json.loads((scratch / f"{each}.json").read_text()) for each in (0, 1)]
        return MoveOutcome(seconds, stats, messages, line.busiest_window(1) if line else None)


def address_changes() -> None:
    rows = []
    for change in CHANGES:
        cells = []
        for kind, lent in NETWORKS.values():
            outcomes = [call_with_change(kind, lent, change, end) for end in (0, 1)]
            cells.append(", ".join(f"{each.seconds:.1f}" for each in outcomes) + " s")
        rows.append((change.__name__.replace("_", " "), *cells))
    print_table(["at the host, at the guest", *NETWORKS], rows)


def address_changes_on_a_thin_link() -> None:
    rows = []
    for change in (new_local_address, new_public_address, blackout):
        outcomes = [call_with_change(*each, change, link=THIN) for each in NETWORKS.values()]
        cells = [f"{each.seconds:.1f} s, {each.busiest:,.0f} bit/s" for each in outcomes]
        rows.append((change.__name__.replace("_", " "), *cells))
    print_table(["at the guest", *NETWORKS], rows)


@contextmanager
def _running(command: Sequence[object], folder: Path) -> Iterator[subprocess.Popen[str]]:
    environment = isolated_environment(folder)
    if "--turn" in command:
        environment["FACEWIRE_TURN_SECRET"] = TURN_SECRET
    words, pipe, root = [*map(str, command)], subprocess.PIPE, Path(__file__).parents[2]
    with subprocess.Popen(
        words, cwd=root, env=environment, stdout=pipe, stderr=pipe, text=True
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _first_line(process: subprocess.Popen[str]) -> str:
    assert process.stdout
    if not (line := process.stdout.readline().strip()):
        raise RuntimeError(process.communicate()[1])
    return str(line)


def _write_take(path: Path) -> Path:
    writer, encoder = TakeWriter(path), FaceEncoder("classic")
    writer.write(Channel.CONTROL, 0, Hello(VERSIONS, CODECS, True, False, "head").pack())
    for at in np.arange(0, TAKE_SECONDS, 1 / 15).tolist():
        pose = Pose(20 * np.sin(3 * at), x=320, y=240, scale=100)
        state = FaceState(
            at, True, (640, 480), pose.project(GENERIC_FACE), np.ones(POINT_COUNT), pose
        )
        for channel, message in encoder.encode(state):
            writer.write(channel, at, message)
    writer.close()
    return path


def _until_shown(logs: list[Path], since: float, ends: list[subprocess.Popen[str]]) -> float:
    """When both ends had drawn a face that was captured after `since`."""
    while time.monotonic() < since + LONGEST_SECONDS and all(end.poll() is None for end in ends):
        time.sleep(0.2)
        with suppress(OSError, IndexError):  # nothing yet
            lines = [log.read_text().split("\n")[:-1] for log in logs]
            rows = [np.array([line.split() for line in each], float).T for each in lines]
            both = zip(rows, rows[::-1], strict=True)
            return max(float(ours[0, ours[1] + theirs[2, 0] > since][0]) for ours, theirs in both)
    return np.inf
