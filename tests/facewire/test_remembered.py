"""Settings and avatars that are kept between calls."""

import stat

import pytest

from facewire.files.avatars import Shelf
from facewire.files.config import Config, config_file
from shared.errors import FacewireError


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_the_golden_settings_however_they_were_saved(golden, encoding, line_end):
    text = (golden / "config-v1.toml").read_text("utf-8")
    config_file().write_bytes(text.replace("\n", line_end).encode(encoding))
    chosen = Config().or_remembered
    assert (chosen("name", None), chosen("bitrate", None)) == ("Zoë", "16k")
    assert (chosen("server", "ws://a"), chosen("turn", "none")) == ("ws://a", None)


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("name = Zoe", "not valid TOML at line 1"),
        ("name = [1]", "must be text"),
        ("version = 2", "update facewire"),
        ("#" * 70_000, "over 64 KiB"),
        ('name = "a\\u001bb"', "printable"),
    ],
)
def test_settings_that_cannot_be_used_name_their_file(text, saying):
    config_file().write_text(text)
    with pytest.raises(FacewireError, match=f"config.toml.*{saying}"):
        Config().or_remembered("name", None)


def test_a_setting_is_kept_in_private_used_by_calls_and_shown_without_its_password(cli, golden):
    config_file().write_bytes((golden / "config-v1.toml").read_bytes())
    url = cli("serve", "--host", "127.0.0.1", "--port", 0).first_line()
    cli("config", "server", "no way").fails("not a room server")
    cli("config", "server", url).ends()
    assert "# What the others call me." in config_file().read_text("utf-8")
    assert stat.S_IMODE(config_file().stat().st_mode) == 0o600
    assert "turn = zoe:***@turn.example.org" in cli("config").ends().out
    waiting = cli("receive", "--headless", "--size", "64x64", "--stun", "none", "--turn", "none")
    assert waiting.first_line().endswith(url.removeprefix("ws://"))


def test_avatars_are_private_listed_and_forgotten(cli, avatar):
    for shelf in (Shelf.own(), Shelf.peers()):
        shelf.keep(avatar)
        modes = [stat.S_IMODE(each.stat().st_mode) for each in (shelf.folder, *shelf.files())]
        assert modes == [0o700, 0o600]
    rows = [line.split()[:2] for line in cli("avatars").ends().out.splitlines()]
    assert rows == [[avatar.portrait.digest.hex()[:8], whose] for whose in ("me", "peers")]
    cli("avatars", "--forget", "").fails("no avatar is kept")
    cli("avatars", "--forget", "peers").ends()
    assert (len(Shelf.own().files()), Shelf.peers().files()) == (1, [])
    cli("avatars", "--forget", rows[0][0]).ends()
    assert Shelf.own().files() == []


def test_settings_as_they_are_pasted():
    config_file().write_text('version = "1"\nname\u00a0= "Ada 👩\u200d💻"\n', "utf-8")
    assert Config().or_remembered("name", None) == "Ada 👩\u200d💻"
