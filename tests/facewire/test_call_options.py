"""The command lines that are generated from `CallOptions`, and the demo's sending process."""

import logging
from contextlib import closing
from dataclasses import fields
from pathlib import Path

import pytest

import facewire
from facewire import CallOptions, Stats
from facewire.calling.options import OPTION_SPECS
from facewire.cli.main import app
from facewire.files.config import config_file
from facewire.jobs.demo_warnings import WarningExporter, WarningRelay
from facewire.jobs.demonstration import sender_arguments

STORED = 'name = "Ada"\nbitrate = "16k"\nstun = "127.0.0.1:9"\nserver = "ws://127.0.0.1:9"\n'


@pytest.fixture
def parsed(monkeypatch):
    """The options that a command line passes to its function in the Python API."""

    def parse(command, *arguments):
        got = []
        # Through `vars`, so that the lazily imported name is not pinned to the module afterwards.
        monkeypatch.setitem(
            vars(facewire), command, lambda *given: got.append(given[-1]) or Stats()
        )
        app([command, *arguments], standalone_mode=False)
        return got[0]

    return parse


def values(options):
    return {name: getattr(options, name) for name in OPTION_SPECS}


def test_only_callbacks_have_no_option():
    names = {field.name for field in fields(CallOptions)}
    callbacks = {"on_invite", "on_link", "on_status", "on_text", "on_snapshot"}
    assert names - OPTION_SPECS.keys() == {*callbacks, "texts", "stop"}


@pytest.mark.parametrize("command", ["call", "send", "receive", "demo", "mirror"])
def test_a_bare_command_has_the_defaults_of_the_python_api(parsed, command):
    assert values(parsed(command)) == values(CallOptions())


def test_each_kind_of_value_is_parsed(parsed):
    line = "--size 64x96 --bitrate 9.6k --to a --to b --templates me.fwt --record out/ --overwrite"
    expected = CallOptions(
        size=(64, 96),
        bitrate=9600,
        to=["a", "b"],
        calibration=Path("me.fwt"),
        record="out/",
        force=True,
        mjpeg=0,
        fps=7.5,
    )
    assert values(parsed("call", *line.split(), "--mjpeg=0", "--fps=7.5")) == values(expected)


def test_stored_settings_fill_in_for_calls_only(parsed):
    config_file().write_text(STORED)
    options = parsed("send", "--name", "Bo", "--stun", "none")
    assert (options.name, options.stun, options.bitrate) == ("Bo", None, 16_000)
    assert values(parsed("demo")) == values(parsed("mirror")) == values(CallOptions())


def test_the_demos_sender_gets_its_options_and_no_stored_setting(parsed):
    config_file().write_text(STORED)
    passed_on = {"codec": "classic", "fps": 10.0, "mute": True, "link": "2g", "source": "-a b.mp4"}
    passed_on["prefer"] = "voice"
    arguments = sender_arguments(CallOptions(record="a.mp4", seconds=3, **passed_on))
    assert values(parsed("send", *arguments)) == values(CallOptions(**passed_on))


def test_a_warning_from_both_ends_of_the_demo_is_shown_once(caplog, capsys):
    log = logging.getLogger("facewire")

    def sender_logs(text):
        WarningExporter().emit(logging.makeLogRecord({"msg": text}))
        relay.receive(capsys.readouterr().err.splitlines()[-1])

    with closing(WarningRelay()) as relay:
        log.warning("ours first")
        sender_logs("ours first")
        sender_logs("theirs first")
        log.warning("theirs first")
        sender_logs("only\ntheirs")
        sender_logs("only\ntheirs")
        relay.receive("Connected.")
    assert caplog.messages == ["ours first", "theirs first", "only\ntheirs", "only\ntheirs"]
    assert not log.filters


def test_the_demo_shows_a_warning_that_only_its_sender_has(cli, short_take):
    short_take.write_bytes(short_take.read_bytes()[:-3])
    small = "--headless", "--size", "64x64", "--avatar", "head", "--record", "a.fwr"
    said = cli("demo", "--source", short_take, *small).ends().err
    assert (said.count("was cut short"), said.count("bit/s out")) == (1, 1), said
