"""Calls of more than two, between processes."""

import asyncio
import signal

import numpy as np
import pytest

import facewire
from facewire.transport.wire import Uplink, Wire
from receiver.outputs.grid import SPEAKING, Tile, grid, layout
from shared.audio.samples import mixed
from tests.made_up import read_video
from tests.made_up_sound import read_sound, talking_take

HERE = "--host", "127.0.0.1", "--headless"


def test_people_come_and_go_in_one_recording_and_the_speaker_is_marked(cli, tmp_path, long_take):
    receiver = cli("receive", *HERE, "--size", "256x128", "--record", "a.mkv", "--stats", "r.json")
    invitation = receiver.first_line()
    quiet = cli("send", invitation, "--source", long_take, "--name", "Quiet")
    receiver.wait_for("a.mkv", 2000)
    source = talking_take(tmp_path / "b.fwr", 3)
    cli("send", invitation, "--source", source, "--name", "Talker").ends()
    quiet.process.terminate()
    stats = receiver.ends().stats("r.json")
    assert sorted(each["name"] for each in stats["people"]) == ["Quiet", "Talker"]
    assert stats["frames_received"] == sum(each["frames_received"] for each in stats["people"])
    assert "Talker hung up" in receiver.err
    pictures = np.array(read_video(tmp_path / "a.mkv")[1], int)
    marked = (np.abs(pictures - SPEAKING).max(axis=3) < 45).sum(axis=1)
    assert marked[:, 132:].max() > 100 > 10 > max(marked[:, :120].max(), marked[0].max())
    assert read_sound(tmp_path / "a.mkv").std() > 200


def test_each_gets_a_take_and_a_frozen_one_holds_up_nobody(cli, tmp_path, long_take, short_take):
    (tmp_path / "got-2.fwr").write_text("mine")
    both = "--source", long_take, "--size", "64x64"
    host = cli("call", *HERE, *both, "--record", "got.fwr", "--stats", "h.json")
    invitation = host.first_line()
    frozen = cli("call", invitation, "--headless", *both)
    host.wait_for("got.fwr", 500)
    frozen.process.send_signal(signal.SIGSTOP)
    late = cli("call", invitation, "--headless", *both, "--seconds", 3, "--stats", "l.json")
    assert late.ends().stats("l.json")["frames_received"] > 60
    host.process.terminate()
    assert len(host.ends().stats("h.json")["people"]) == 2
    assert facewire.measure(tmp_path / "got-3.fwr").frames_received > 60
    assert (tmp_path / "got-2.fwr").read_text() == "mine"


def test_the_cap_is_shared_and_one_too_many_is_told(cli, tmp_path):
    source = talking_take(tmp_path / "a.fwr", 60)
    sender = cli("send", *HERE, "--source", source, "--bitrate", "11k", "--stats", "s.json")
    invitation, small = sender.first_line(), ("--headless", "--size", "64x64")
    receivers = [cli("receive", invitation, *small, "--record", f"{n}.fwr") for n in range(2)]
    for number, receiver in enumerate(receivers):
        receiver.wait_for(f"{number}.fwr", 600)
    cli("receive", invitation, *small).fails("--bitrate too low for one more")
    sender.process.terminate()
    assert "does not fit in 11,000 bit/s; give --bitrate 12000" in sender.ends().err
    assert all(each["wire_bps_out"] < 11_000 for each in sender.stats("s.json")["people"])
    for receiver in receivers:
        receiver.ends()


def test_wires_share_one_window():
    async def scenario():
        uplink, sent = Uplink(8000), []
        for each in [Wire(uplink) for _ in range(3)] * 10:
            each.send(200, lambda: sent.append(200))
        return sum(sent)

    assert asyncio.run(scenario()) == 4800


@pytest.mark.parametrize("size", [(512, 512), (1280, 720), (64, 64), (64, 4096)])
@pytest.mark.parametrize("count", [2, 3, 5, 7, 9])
def test_every_tile_is_in_the_grid_whatever_its_name(size, count):
    side = layout(count, size)[2]
    names = ["", "W" * 40, "名前", "a\tb?"] * 3
    tiles = [
        Tile(np.full((side, side, 3), 240 + n, np.uint8), names[n], False) for n in range(count)
    ]
    levels = np.bincount(grid(tiles, size)[..., 0].ravel(), minlength=256)[240 : 240 + count]
    assert (levels > side * side / 3).all()


def test_voices_add_up_and_a_shout_is_bent():
    soft, loud = np.full(4, 1000, np.int16), np.full(4, 30_000, np.int16)
    assert mixed([soft, -3 * soft[:2]], 4).tolist() == [1000, 1000, -2000, -2000]
    assert mixed([loud], 4).tolist() == loud.tolist()
    assert 30_000 < mixed([loud] * 7, 4).min() <= 32_000


def test_datagrams_stand_back_for_what_goes_through_the_room():
    async def scenario():
        uplink, sent = Uplink(8000), []
        uplink.charge(4000)
        paying = asyncio.create_task(uplink.pay(2000))
        await asyncio.sleep(0.05)
        Wire(uplink).send(100, lambda: sent.append(100))
        return paying.done(), sent

    assert asyncio.run(scenario()) == (False, [])


def test_a_voice_that_comes_after_an_empty_stage_keeps_to_its_face(cli, tmp_path, long_take):
    small = "--headless", "--size", "64x64"
    host = cli("call", *HERE, *small, "--source", long_take, "--record", "a.mkv")
    invitation = host.first_line()
    watcher = cli("receive", invitation, *small, "--record", "w.fwr")
    watcher.wait_for("w.fwr", 100)
    cli("send", invitation, "--source", long_take, "--seconds", 1).ends()
    cli("send", invitation, "--source", talking_take(tmp_path / "b.fwr", 1.5)).ends()
    host.process.terminate()
    host.ends()
    times = np.array(read_video(tmp_path / "a.mkv")[0])
    came_back = times[np.diff(times).argmax() + 1]
    first_word = np.argmax(np.abs(read_sound(tmp_path / "a.mkv")) > 500) / 16_000
    assert came_back - 0.1 < first_word < came_back + 0.8


def test_a_capped_end_sends_once_and_its_quiet_link_is_not_taken_for_a_broken_one(cli, tmp_path):
    source = talking_take(tmp_path / "a.fwr", 60)
    both = "--source", source, "--size", "64x64", "--fps", 10
    host = cli("call", *HERE, *both, "--name", "Host")
    invitation = host.first_line()
    thin = cli("call", invitation, "--headless", *both, "--bitrate", "32k", "--name", "Thin")
    watch = "--headless", "--size", "64x64", "--bitrate", "100k", "--stats", "w.json"
    watcher = cli("receive", invitation, *watch, "--seconds", 5)
    got = {each["name"]: each for each in watcher.ends().stats("w.json")["people"]}["Thin"]
    assert got["forwarded_by"] == "Host" and got["blackouts"] == got["messages_invalid"] == 0
    assert got["frames_received"] > 20 and got["voice_bps_in"] > got["wire_bps_in"] / 2
    thin.process.terminate()
    assert "Host forwards your face and voice" in thin.ends().err
