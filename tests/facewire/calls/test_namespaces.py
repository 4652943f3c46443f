"""Calls between network namespaces, where the kernel does the counting."""

from pathlib import Path

import pytest

from benchmarks.namespaces import linked_hosts, lone_host
from benchmarks.processes import run_call
from benchmarks.thin.trial import Scenario, run_trial
from facewire.files.takes import TakeReader
from facewire.transport.link_model import Link
from protocol.bundles.framing import DATA_CHANNEL
from tests.made_up import nodding_take
from tests.made_up_sound import read_sound, talking_take
from tests.paths import GOLDEN

RECEIVE = ["receive", "--headless", "--size", "64x64"]
SMALL = ["--size", "64x64"]
needs_tunnels = pytest.mark.skipif(not Path("/dev/net/tun").exists(), reason="needs /dev/net/tun")
CLASSIC = ["--headless", "--codec", "classic"]
pytestmark = pytest.mark.usefixtures("namespaces_work", "forked_benchmarks")


def test_a_machine_with_only_loopback_can_call_itself(short_take):
    with lone_host("alone") as host:
        receiver, _ = run_call(
            RECEIVE, ["send", "--source", short_take, "--headless"], (host.prefix,) * 2
        )
    assert receiver.stats["frames_received"] > 30


def test_wire_rates_agree_with_the_kernel_and_loss_is_counted(tmp_path):
    send = ["send", "--source", nodding_take(tmp_path / "a.fwr", 5), *CLASSIC]
    with linked_hosts() as hosts:
        empty = DATA_CHANNEL.empty_bytes
        a_frame = f"ip length {64 + empty}-{120 + empty} @th,64,8 > 19"
        hosts[0].run(f"nft add rule inet facewire in {a_frame} numgen inc mod 10 5 drop")
        ends = run_call(RECEIVE, send, (hosts[0].prefix, hosts[1].prefix))
        for host, end in zip(hosts, ends, strict=True):
            counted = end.stats["wire_bps_out"] * end.stats["seconds"] / 8
            assert counted == pytest.approx(host.bytes_sent("udp_out"), rel=0.01)
    got, sent = (end.stats for end in ends)
    assert got["frames_lost"] == pytest.approx(sent["frames_sent"] / 10, abs=1.5)


def test_heavy_loss_spoils_no_compact_frame_and_the_avatar_arrives(tmp_path, golden):
    source, got = golden / "take-v1-compact.fwr", tmp_path / "got.fwr"
    with linked_hosts() as hosts:
        not_stun = "@th,64,8 > 19"
        small = f"ip length < {DATA_CHANNEL.empty_bytes + 40} meta l4proto udp {not_stun}"
        hosts[0].run(f"nft add rule inet facewire in {small} numgen inc mod 5 4 drop")
        receiver, _ = run_call(
            [*RECEIVE, "--record", got],
            ["send", "--source", source, "--headless"],
            (hosts[0].prefix, hosts[1].prefix),
        )
    assert receiver.stats["frames_lost"] > 5
    assert receiver.stats["messages_invalid"] == 0
    face, appearance = list(TakeReader(got).states_with_avatars())[-1]
    assert face.pose.yaw == pytest.approx(26.8, abs=1)
    assert appearance.portrait


def test_a_link_too_thin_gets_fewer_frames_instead_of_a_queue(tmp_path):
    send = ["send", "--source", nodding_take(tmp_path / "a.fwr", 6), *CLASSIC]
    with linked_hosts() as (here, there):
        there.limit(20_000)
        receiver, sender = run_call(RECEIVE, send, (here.prefix, there.prefix))
    assert sender.stats["frames_dropped"] > 60
    assert receiver.stats["frames_received"] == pytest.approx(sender.stats["frames_sent"], abs=3)


@needs_tunnels
def test_no_window_is_over_the_cap_with_both_talking_on_a_slow_far_link(tmp_path):
    # The avatar's views fill what voice and motion leave.
    options = ["--bitrate", "9.6k", "--avatar", GOLDEN / "avatar-v1.fwa", *SMALL]
    scenario = Scenario(Link(12_000, delay=0.3), options, seconds=8)
    trial = run_trial(scenario, talking_take(tmp_path / "a.fwr", 12), tmp_path / "got.mkv")
    busiest = [trial.relay.busiest_window(end) for end in (0, 1)]
    assert 7500 < max(busiest) <= 9600  # on a busy machine, one end may not fill its link
    assert all(stats["wire_bps_out"] <= 9600 for stats in trial.stats)
    assert all(stats["voice_bps_in"] > 1000 for stats in trial.stats)
    assert read_sound(tmp_path / "got.mkv").std() > 500


@needs_tunnels
def test_a_call_outlives_a_blackout_and_a_change_of_address(tmp_path):
    def come_back_elsewhere(relay):
        relay.change_address(1)
        relay.become(Link())

    events = [(1, lambda relay: relay.become(Link(loss=1))), (6, come_back_elsewhere)]
    scenario = Scenario(Link(), SMALL, events, seconds=11)
    trial = run_trial(scenario, talking_take(tmp_path / "a.fwr", 15), tmp_path / "got.mkv")
    down, up = trial.event_times
    for seen, stats in zip(trial.seen, trial.stats, strict=True):
        assert stats["blackouts"] == 1
        assert seen.captured[-1] > up + 1
        assert not seen.captured[(seen.captured > down + 0.5) & (seen.captured < up - 1)].size
    sound = read_sound(tmp_path / "got.mkv")
    levels = [sound[start : start + 3 * 16000].std() for start in range(0, 7 * 16000, 4000)]
    assert min(levels) < 10 < 500 < sound[-2 * 16000 :].std()
