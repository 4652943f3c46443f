"""Whole calls between processes, on loopback."""

import signal

import numpy as np
import pytest

import facewire
from facewire.files.takes import TakeReader
from protocol.stream import Channel
from shared.face import UNKNOWN_PICTURE
from tests.guests import mistyped
from tests.made_up import read_video, times_until_cut
from tests.made_up_sound import babble, lag, read_sound, talking_take, write_wave

HERE = ("--host", "127.0.0.1", "--headless", "--size", "256x256")


@pytest.mark.parametrize("wearing", [("--codec", "classic", "--avatar", "head"), ()])
def test_a_real_face_drives_the_recorded_avatar(cli, tmp_path, sample_clip, wearing):
    receiver = cli(
        "receive", *HERE, "--record", "out.mp4", "--invite-file", "i", "--stats", "r.json"
    )
    invitation = receiver.first_line()
    assert (tmp_path / "i").read_text() == invitation + "\n"
    sender = cli("send", invitation, "--source", sample_clip, *wearing, "--stats", "s.json")
    sent, got = sender.ends().stats("s.json"), receiver.ends().stats("r.json")
    assert sent["frames_sent"] + sent["frames_dropped"] == 120
    assert (got["frames_received"], got["frames_lost"]) == (sent["frames_sent"], 0)
    assert got["face_bps"] == pytest.approx(sent["face_bps"], abs=5)
    assert (got["avatar_bytes"] > 2000) == (not wearing)
    assert 0 < got["latency_ms_p50"] <= got["latency_ms_p95"]

    source, shown = list(facewire.faces(sample_clip)), list(facewire.faces(tmp_path / "out.mp4"))
    assert len(shown) == got["frames_rendered"]

    def worst_correlation(start):
        times = [s.time + start for s in shown]
        correlations = []
        for read in (lambda s: s.pose.roll, lambda s: s.pose.yaw, lambda s: s.lip_gap):
            true = np.interp(times, [s.time for s in source], [read(s) for s in source])
            correlations.append(np.corrcoef(true, [read(s) for s in shown])[0, 1])
        return min(correlations)

    # A recording opens when the first portrait has come, which is later on a busy machine.
    assert max(map(worst_correlation, np.arange(-0.1, 2, 0.02))) > 0.75


def test_the_sender_may_start_first_and_at_half_rate(cli, tmp_path, short_take):
    sender = cli("send", *HERE, "--source", short_take, "--fps", 15, "--codec", "classic")
    cli("receive", sender.first_line(), "--headless", "--record", "got.fwr").ends()
    sender.ends()
    stats = facewire.measure(tmp_path / "got.fwr")
    assert 20 <= stats.frames_received <= 30
    assert stats.face_bps == pytest.approx(7680 * stats.frames_received / 30, rel=0.1)


def test_two_ways_with_windows_through_a_server_of_its_own(cli, long_take):
    server = cli("serve", "--host", "127.0.0.1", "--port", 0)
    both = "--source", long_take, "--size", "128x128"
    one = cli(
        "call", "--server", server.first_line(), *both, "--stats", "1.json", SDL_VIDEODRIVER="dummy"
    )
    other = cli(
        "call",
        one.first_line(),
        *both,
        "--seconds",
        2,
        "--stats",
        "2.json",
        SDL_VIDEODRIVER="dummy",
    )
    for stats in (one.ends().stats("1.json"), other.ends().stats("2.json")):
        assert min(stats["frames_sent"], stats["frames_received"], stats["frames_rendered"]) > 20
    assert "no display" not in one.err
    server.process.terminate()
    server.ends()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_hangs_up_and_leaves_a_whole_recording(cli, tmp_path, long_take, how):
    receiver = cli("receive", *HERE, "--record", "out.mp4", "--stats", "r.json")
    sender = cli("send", receiver.first_line(), "--source", long_take)
    receiver.wait_for("out.mp4", 20_000)
    receiver.process.send_signal(how)
    rendered = receiver.ends().stats("r.json")["frames_rendered"]
    assert len(read_video(tmp_path / "out.mp4")[0]) == pytest.approx(rendered, abs=1)
    assert "hung up" in sender.ends().err


def test_a_killed_receiver_leaves_a_playable_file_and_a_sender_that_says_so(
    cli, tmp_path, long_take
):
    receiver = cli("receive", *HERE, "--record", path := tmp_path / "out.mp4")
    sender = cli("send", receiver.first_line(), "--source", long_take)
    receiver.wait_for("out.mp4", 20_000)
    receiver.wait_until(lambda: len(times_until_cut(path.read_bytes())) >= 5)
    written = times_until_cut(path.read_bytes())
    receiver.process.kill()
    sender.fails("vanished")
    assert times_until_cut(path.read_bytes())[: len(written)] == written


def test_a_frozen_sender_is_given_up_on(cli, tmp_path, long_take):
    receiver = cli("receive", *HERE, "--record", "out.fwr", "--stats", "r.json", "--patience", 3)
    sender = cli("send", receiver.first_line(), "--source", long_take)
    receiver.wait_for("out.fwr", 2000)
    sender.process.send_signal(signal.SIGSTOP)
    received = receiver.fails("vanished").stats("r.json")["frames_received"]
    assert facewire.measure(tmp_path / "out.fwr").frames_received == received > 10


def test_a_file_of_sound_alone_is_heard_and_moves_the_lips(cli, tmp_path):
    voice = babble(3, pause=(1.2, 2.2))
    receiver = cli("receive", *HERE, "--record", "out.mp4", "--stats", "r.json")
    cli("send", receiver.first_line(), "--source", write_wave(tmp_path / "a.wav", voice)).ends()
    assert 10_000 < receiver.ends().stats("r.json")["voice_bps"] < 20_000
    late = lag(voice, read_sound(tmp_path / "out.mp4"))
    gaps = [(face.time - late, face.lip_gap) for face in facewire.faces(tmp_path / "out.mp4")]
    assert max(gap for time, gap in gaps if 1.7 < time < 2.1) < 0.03
    assert max(gap for time, gap in gaps if time > 2.3) > 0.06


def test_a_capped_call_opens_on_a_face(cli, tmp_path, sample_clip):
    receiver = cli("receive", *HERE, "--record", "got.fwr")
    options = "--source", sample_clip, "--bitrate", "9.6k", "--seconds", 1
    cli("send", receiver.first_line(), *options).ends()
    receiver.ends()
    channels = [record.channel for record in TakeReader(tmp_path / "got.fwr").records()]
    assert channels.index(Channel.AVATAR) < channels.index(Channel.FRAMES)
    assert next(TakeReader(tmp_path / "got.fwr").states()).picture != UNKNOWN_PICTURE


def test_a_muted_sender_sends_no_voice(cli, tmp_path):
    receiver = cli("receive", *HERE, "--record", "got.fwr")
    source = talking_take(tmp_path / "a.fwr", 1.5)
    cli("send", receiver.first_line(), "--source", source, "--mute").ends()
    receiver.ends()
    assert (
        facewire.measure(source).voice_bps > facewire.measure(tmp_path / "got.fwr").voice_bps == 0
    )


def test_a_server_may_restart_before_the_call_and_die_during_it(cli, tmp_path):
    server = cli("serve", "--host", "127.0.0.1", "--port", 0)
    url = server.first_line()
    receiver = cli("receive", *HERE, "--server", url, "--record", "got.fwr", "--stats", "r.json")
    invitation = receiver.first_line()
    server.process.kill()
    server = cli("serve", "--host", "127.0.0.1", "--port", url.rpartition(":")[2])
    assert any("open again" in line for line in receiver.process.stderr)
    sender = cli("send", invitation, "--source", talking_take(tmp_path / "a.fwr", 6))
    receiver.wait_for("got.fwr", 1000)
    server.process.kill()
    sender.ends()
    assert receiver.ends().stats("r.json")["seconds"] > 5.5


def test_the_demo_can_be_held_over_a_named_link(cli, tmp_path):
    source = talking_take(tmp_path / "a.fwr", 4)
    demo = cli("demo", "--link", "satellite", "--source", source, "--stats", "r.json").ends()
    assert demo.stats("r.json")["latency_ms_p50"] > 300
    assert all(part in demo.err for part in ("face", "voice", "avatar", "headers", "loss", "delay"))


def test_wrong_guests_are_turned_away_and_the_room_stays_open(cli, short_take):
    receiver = cli("receive", *HERE)
    invitation = receiver.first_line()
    options = "--source", short_take, "--stats", "s.json"
    cli("send", mistyped(invitation, 0), *options).fails("no call is waiting")
    cli("send", mistyped(invitation, 8), *options).fails("secret is wrong")
    cli("send", invitation, *options).ends()
    assert "wrong secret (1 of 5" in receiver.ends().err
    cli("send", invitation, "--source", short_take).fails("no room server answers")


def test_two_receivers_are_told_so(cli):
    one = cli("receive", *HERE)
    cli("receive", one.first_line(), "--headless").fails("both ends only receive")
    one.fails("both ends only receive")


def test_waiting_can_be_bounded_or_interrupted(cli, tmp_path):
    cli("receive", *HERE, "--wait", 0.3, "--record", "out.mp4", "--invite-file", "i").fails(
        "no call began"
    )
    assert not (tmp_path / "out.mp4").exists()
    stale = (tmp_path / "i").read_text()
    waiting = cli("receive", *HERE, "--invite-file", "i")
    assert waiting.first_line() + "\n" == (tmp_path / "i").read_text() != stale
    waiting.process.terminate()
    waiting.ends()
