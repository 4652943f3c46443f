"""`facewire simulate call`."""

import pytest

import facewire
from facewire.transport.link_model import LinkModel
from tests.made_up import read_video
from tests.made_up_sound import read_sound, talking_take

SMALL = "--size", "128x128"


@pytest.mark.parametrize("suffix", [".mp4", ".mkv"])
def test_the_same_seed_gives_the_same_bytes(cli, tmp_path, suffix):
    source, written = talking_take(tmp_path / "a.fwr", 2), []
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        options = "--link", "bad-wifi", "--seed", seed, "--stats", f"{name}.json"
        cli("simulate", "call", source, "-o", name + suffix, *SMALL, *options).ends()
        written.append([(tmp_path / (name + end)).read_bytes() for end in (suffix, ".json")])
    assert written[0] == written[1]
    assert written[0][0] != written[2][0]
    assert read_sound(tmp_path / f"a{suffix}").std() > 200


def test_a_real_face_crosses_a_capped_link_late_and_whole(tmp_path, sample_clip):
    output = tmp_path / "out.mp4"
    stats = facewire.simulate_call(
        sample_clip, output, link="satellite", bitrate=16_000, size=(256, 256), seconds=2
    )
    assert 300 < stats.latency_ms_p50 < 700
    assert stats.wire_bps_in < 16_000 and stats.avatar_bytes > 500
    assert len(read_video(output)[0]) == stats.frames_rendered > 50
    assert all(face.found for face in facewire.faces(output))


def test_iridium_is_thin_upwards_and_wide_downwards(monkeypatch, tmp_path, short_take):
    crossed, arrival = {}, LinkModel.arrival

    def counted(model, now, size):
        crossed[model.link.rate] = crossed.get(model.link.rate, 0) + size
        return arrival(model, now, size)

    monkeypatch.setattr(LinkModel, "arrival", counted)
    stats = facewire.simulate_call(short_take, tmp_path / "a.fwr", link="iridium", size=(64, 64))
    assert crossed.keys() == {22_000, 88_000}
    assert crossed[22_000] > crossed[88_000]
    assert stats.latency_ms_p50 > 600


def test_a_take_holds_what_arrived(tmp_path, short_take):
    stats = facewire.simulate_call(short_take, tmp_path / "got.fwr", link="radio", size=(64, 64))
    assert facewire.measure(tmp_path / "got.fwr").frames_received == stats.frames_received > 20


@pytest.mark.parametrize(
    ("option", "saying"),
    [
        (("--link", "moon"), "no link named"),
        (("--prefer", "both"), "choose from: voice, picture"),
        (("--seed", -1), "negative"),
        (("--bitrate", 9), "fits"),
    ],
)
def test_bad_options(cli, short_take, option, saying):
    cli("simulate", "call", short_take, "-o", "a.mp4", *option).fails(saying)
