"""Calls through routers, over IPv6 and from a browser, in network namespaces."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from benchmarks.namespaces import linked_hosts
from benchmarks.rooms import moving
from benchmarks.rooms.internet import DOCKER, PRIVATE_SERVER, SERVER, TURN_SECRET, internet
from facewire.files.takes import TakeReader
from facewire.transport.ice.gathering import CandidateGatherer
from protocol.signalling.ice_servers import IceServer, turn_password
from tests.made_up import nodding_take

SMALL = "--headless", "--size", "64x64"
URL = f"ws://{SERVER}:8765"
pytestmark = pytest.mark.usefixtures("namespaces_work", "forked_benchmarks")
needs_coturn = pytest.mark.skipif(not shutil.which("turnserver"), reason="needs coturn")


def call_across(cli, net, source, lent=(), own=()):
    secret = {"FACEWIRE_TURN_SECRET": TURN_SECRET} if "--turn" in lent else {}
    assert cli("serve", *lent, prefix=net.server.prefix, **secret).first_line().endswith(":8765")
    here, there = (home.prefix for home in net.homes)
    receiver = cli("receive", *SMALL, "--server", URL, *own, "--stats", "r.json", prefix=here)
    return receiver, cli("send", receiver.first_line(), "--source", source, *own, prefix=there)


@needs_coturn
@pytest.mark.parametrize(
    ("routers", "lent", "relayed"),
    [("cone", "--stun", False), ("symmetric", "--turn", True), ("no-udp", "--turn", True)],
)
def test_two_homes_meet_by_what_the_server_lends(cli, tmp_path, short_take, routers, lent, relayed):
    # Without UDP both ends need a relay, which is the case that a server's NAT can break.
    with internet(routers, tmp_path, behind_nat=routers == "no-udp") as net:
        receiver, sender = call_across(cli, net, short_take, lent=(lent, SERVER))
        sender.ends()
        stats = receiver.ends().stats("r.json")
    assert (stats["relayed"], stats["frames_lost"]) == (relayed, 0)
    assert stats["frames_received"] > 30


@needs_coturn
def test_a_relayed_call_outlives_its_routers_restart(monkeypatch):
    """The router resets the connections to the relay and to the room, and no address changes."""
    monkeypatch.setattr(moving, "SETTLE_SECONDS", 0)
    outcome = moving.call_with_change("no-udp", "--turn", moving.new_mapping)
    assert outcome.seconds < moving.LONGEST_SECONDS, outcome.messages
    for stats, messages in zip(outcome.stats, outcome.messages, strict=True):
        assert stats["relayed"] and len(stats["people"]) == 1
        assert "Lost the room server" not in messages and "Traceback" not in messages


@needs_coturn
@pytest.mark.parametrize("behind_nat", [True, False])
def test_what_a_relay_reaches_on_its_own_machine(tmp_path, behind_nat):
    def probe():
        script = Path(__file__).with_name("relay_probe.py")
        user = f"{int(time.time()) + 600}:me"
        arguments = PRIVATE_SERVER if behind_nat else SERVER, user, turn_password(TURN_SECRET, user)
        command = [*net.server.prefix, sys.executable, script, *arguments]
        return json.loads(subprocess.check_output(command))

    with internet("cone", tmp_path, behind_nat=behind_nat) as net:
        assert probe() == {"relay": 10, "udp service": 10, "tcp relay": 442}
        net.server.run("nft -f -", (DOCKER / "relay-firewall.nft").read_text())
        assert probe() == {"relay": 10, "udp service": 0, "tcp relay": 442}


@needs_coturn
def test_a_turn_server_of_the_users_own(cli, tmp_path, short_take):
    user = f"{int(time.time()) + 600}:me"
    own = "--turn", f"{user}:{turn_password(TURN_SECRET, user)}@{SERVER}?transport=tcp"
    with internet("symmetric", tmp_path) as net:
        receiver, sender = call_across(cli, net, short_take, own=own)
        assert "through a relay" in sender.ends().err
        receiver.ends()


@needs_coturn
def test_with_no_way_through_both_ends_say_which_step_failed(cli, tmp_path, short_take):
    with internet("symmetric", tmp_path) as net:
        for end in call_across(cli, net, short_take, own=("--turn", f"me:wrong@{SERVER}")):
            end.fails("refused our sign-in")


@pytest.mark.parametrize(
    ("server", "found", "saying"),
    [
        (None, {}, "give both ends --stun or --turn"),
        ("stun:a", {}, "stun:a:3478 does not answer"),
        ("stun:a", {"reflected": True}, "routers allow no direct way; use --turn"),
        ("turn:a", {"reflected": True}, "gave no relay"),
        ("turn:a", {"relayed": True}, "relay ports"),
    ],
)
def test_each_failure_has_its_own_cure(server, found, saying):
    assert (
        saying
        in CandidateGatherer([IceServer.parse(server)] if server else [], **found).why_none_worked()
    )


def test_machines_with_only_ipv6(cli, short_take):
    with linked_hosts() as hosts:
        for number, host in enumerate(hosts, start=1):
            host.run("ip -4 address flush dev wire")
            host.run(f"ip address add fd77::{number}/64 dev wire nodad")
        receiver = cli("receive", *SMALL, "--stats", "r.json", prefix=hosts[0].prefix)
        invitation = receiver.first_line()
        assert "@[fd77::1]:" in (invitation)
        cli("send", invitation, "--source", short_take, prefix=hosts[1].prefix).ends()
        assert receiver.ends().stats("r.json")["frames_received"] > 30


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_chromium_joins_by_the_protocol_page_and_decodes_classic_frames(cli, tmp_path):
    source = nodding_take(tmp_path / "a.fwr", 20)
    page = Path(__file__).parents[2] / "browser" / "index.html"
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking "
    flags += "disable-component-update disable-sync enable-logging=stderr no-proxy-server"
    flags += " no-sandbox" * (os.geteuid() == 0) + f" user-data-dir={tmp_path / 'profile'}"
    with linked_hosts() as (here, there):
        there.run("ip route add default via 10.77.0.1")  # Chromium offers its default route alone
        there.run("ip -6 address flush dev wire")  # it drops its sockets when an address settles
        sender = cli("send", "--headless", "--source", source, prefix=here.prefix)
        command = [*there.prefix, "chromium", *(f"--{flag}" for flag in flags.split())]
        command.append(f"{page.as_uri()}#{sender.first_line()}")
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as browser:
            try:
                lines = (re.search(r'"RESULT (.*)", source', line) for line in browser.stderr)
                frames = json.loads(next(filter(None, lines))[1])
            finally:
                browser.terminate()
        assert len(frames) == 30, frames
        sender.ends()
    true = list(TakeReader(source).states())
    for frame in frames:
        assert frame["found"] and frame["checked"]
        face = min(true, key=lambda state: abs(state.pose.yaw - frame["yaw"]))
        assert frame["yaw"] == pytest.approx(face.pose.yaw, abs=0.2)
        assert frame["noseTip"] == pytest.approx(face.points[12].tolist(), abs=1.0)
    assert max(frame["yaw"] for frame in frames) - min(frame["yaw"] for frame in frames) > 15
