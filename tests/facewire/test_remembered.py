"""Settings and avatars that are kept between calls."""

import stat

import pytest

from facewire.calling.options import STORED_SETTINGS
from facewire.files.avatars import AvatarCache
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


def use_all():
    config = Config()
    return {key: config.or_remembered(key, None) for key in STORED_SETTINGS}


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("mistake", "saying"),
    [
        ("name = Zoe", 'not valid TOML.*name = "Value"'),
        ('name: "Zoe"', "not valid TOML"),
        ('name = "Zoe', "not valid TOML"),
        ('name = """Zoe', "not valid TOML"),
        ("name = [", "not valid TOML"),
        pytest.param("name = " + "[" * 5000, "not valid TOML", id="nested"),
        ("turn = zoe:hunter2@example.org", "not valid TOML"),
        ("name = \u201cZoe\u201d", "curly quotes.*straight"),
        ('name = "Zoe\u201d', "curly quotes"),
        ('name = "C:\\Zoe"', "backslash"),
        ('stun = "b.example.org"', "given twice; remove"),
        ("name = [1]", "must be text in quotes"),
        ("name = true", "must be text in quotes"),
        ('"name".first = "Zoe"', "must be text in quotes"),
        ('name = "a\\u001bb"', "printable"),
        ('bitrate = "fast"', "not a bit rate; give bitrate as 9600"),
        ('turn = "zoe:hunter2"', "USER:PASSWORD@HOST"),
        ("speaker = 2", "by its name"),
        ("version = 2", "update facewire"),
        ('[facewire]\nname = "Zoe"', r"name is inside the table \[facewire\]; remove"),
        ('[[calls]]\nname = "Zoe"', "inside the table"),
        ('bitrat = "9.6k"', "no setting 'bitrat'; write bitrate"),
        ('Bit_Rate = "9.6k"', "write bitrate"),
        ('nmae = "Zoe"', "write name"),
    ],
)
def test_a_slip_is_refused_by_its_line(mistake, saying, line_end):
    text = f'stun = "a.example.org"\n# name = "Ada"\n\n{mistake}\n\nserver = "ws://a"\n'
    config_file().write_bytes(text.replace("\n", line_end).encode())
    with pytest.raises(FacewireError, match=f"config.toml, line 4: .*{saying}") as refusal:
        use_all()
    assert "hunter2" not in str(refusal.value)


def test_a_huge_settings_file_is_refused():
    config_file().write_text("#" * 70_000)
    with pytest.raises(FacewireError, match=r"config\.toml is over 64 KiB"):
        Config()


@pytest.mark.parametrize("later", ["microphone_gain = 2", 'names = ["A"]', "[window]\nwidth = 3"])
def test_a_key_of_a_later_release_is_only_warned_of(later, caplog):
    config_file().write_text(f'name = "Zoe"\n{later}\n')
    assert use_all() == dict.fromkeys(STORED_SETTINGS) | {"name": "Zoe"}
    assert "config.toml, line 2; the settings are" in caplog.text


@pytest.mark.parametrize(
    "mistake",
    ['bitrate = "fast"', "bitrate = [1]", "bitrat = 9600", "[bitrate]", "[a]\nbitrate = 1"],
)
@pytest.mark.parametrize(("value", "kept"), [("16k", "16k"), ("none", None)])
def test_setting_a_value_mends_it(mistake, value, kept):
    config_file().write_text(f'# Mine.\nname = "Zoe"\n{mistake}\n')
    assert Config().or_remembered("bitrate", "8k") == "8k"
    Config().set("bitrate", value)
    assert use_all() == dict.fromkeys(STORED_SETTINGS) | {"name": "Zoe", "bitrate": kept}
    assert "# Mine." in config_file().read_text()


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
    for shelf in (AvatarCache.own(), AvatarCache.peers()):
        shelf.keep(avatar)
        modes = [stat.S_IMODE(each.stat().st_mode) for each in (shelf.folder, *shelf.files())]
        assert modes == [0o700, 0o600]
    rows = [line.split()[:2] for line in cli("avatars").ends().out.splitlines()]
    assert rows == [[avatar.portrait.digest.hex()[:8], whose] for whose in ("me", "peers")]
    cli("avatars", "--forget", "").fails("no avatar is kept")
    cli("avatars", "--forget", "peers").ends()
    assert (len(AvatarCache.own().files()), AvatarCache.peers().files()) == (1, [])
    cli("avatars", "--forget", rows[0][0]).ends()
    assert AvatarCache.own().files() == []


def test_settings_as_they_are_pasted(cli):
    config_file().write_text('version = "1"\nname\u00a0= "Ada 👩\u200d💻"\n', "utf-8")
    assert Config().or_remembered("name", None) == "Ada 👩\u200d💻"
    assert cli("config", "name").ends().out == "Ada 👩💻\n"
