"""The link for a browser: from `serve --gateway` to the opener's terminal, and back in."""

import asyncio
import os
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote

import cv2
import numpy as np
import pytest
from rich.console import Console
from rich.text import Text

import facewire
from facewire.cli.terminal import tell_qr_code
from facewire.server.admission import ServerConfig
from facewire.server.listener import room_server
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.messages import ProtocolError
from protocol.signalling.invitation import ServerAddress, parse_invitation
from protocol.signalling.links import browser_link, is_gateway_url
from protocol.signalling.messages import RoomEntered

GATEWAY = "https://call.example.org/web/"
INVITATION = "481920-7305-5196@call.example.org"
LINK = browser_link(GATEWAY, INVITATION)
BAD_GATEWAYS = [
    "http://call.example.org/",
    "http://127.0.0.1.example.org/",
    "call.example.org",
    "javascript:alert(1)",
    "https://call.example.org@other.example/",
    "https://call.example.org/?to=",
    "https://call.example.org/#",
    "https://call.example.org:65536/",
    "https://call.example.org/\x1b[2J",
    "https://call.example.org/\n",
    "https://call.example.org/" + "a" * 200,
]


def test_only_the_opener_prints_the_link_and_it_lets_a_caller_in(cli, short_take):
    url = cli("serve", "--host", "127.0.0.1", "--port", "0", "--gateway", GATEWAY).first_line()
    opener = cli("receive", "--server", url, "--headless", "--record", "got.fwr")
    invitation = opener.first_line()
    joiner = cli("send", f"{GATEWAY}#{invitation}", "--source", short_take).ends()
    assert not opener.ends().out
    assert f"sees and hears that guest's call:\n{GATEWAY}#{invitation}\n" in opener.err
    assert "\x1b" not in opener.err
    assert GATEWAY not in joiner.err


def test_a_gateway_is_https_or_on_loopback():
    for url in (GATEWAY, "http://localhost:8766", "http://127.0.0.1:1/a", "http://[::1]:8766/"):
        assert is_gateway_url(url)
    for url in BAD_GATEWAYS:
        with pytest.raises(facewire.FacewireError, match="--gateway is not"):
            facewire.serve("127.0.0.1", 0, gateway=url, on_ready=pytest.fail)


def test_a_client_ignores_a_bad_gateway_and_an_unset_one_costs_nothing():
    async def named_by(gateway):
        async with room_server("127.0.0.1", 0, ServerConfig(gateway=gateway)) as port:
            client = SignallingClient(b"r", (ServerAddress("127.0.0.1", port),))
            await client.enter(opening=True)
            await client.aclose()
            return client.gateway

    assert asyncio.run(named_by(GATEWAY)) == GATEWAY
    assert {asyncio.run(named_by(url)) for url in ["", *BAD_GATEWAYS]} == {None}
    assert RoomEntered().pack() == b"\x81\xa4type\xa7entered"


@pytest.mark.parametrize(
    "invitation", [INVITATION, "481920-7305-5196@[::1]:9+a.b:1", "481920-7305-5196@wss://a.b/c%20d"]
)
def test_a_pasted_link_gives_its_invitation(invitation):
    link = browser_link(GATEWAY, invitation)
    for pasted in (
        link,
        quote(link, safe=""),
        browser_link(GATEWAY, quote(invitation)),
        browser_link(GATEWAY, quote(invitation, safe="@")),
        f"facewire call '{link}'",
        f"[Join my call]({link})",
        f"<{link}|Join>",
        f"{link[:20]}\n{link[20:]}.",
    ):
        if "%2520" not in pasted or "@" not in pasted:  # else it is a path with that name
            assert str(parse_invitation(pasted)) == invitation


@pytest.mark.parametrize(
    ("pasted", "fault"),
    [
        (GATEWAY, "no invitation at its end"),
        (f"{GATEWAY}#", "no invitation at its end"),
        (LINK.replace("4819", "481"), "too few digits"),
        (f"{LINK} see you", "other words"),
    ],
)
def test_a_broken_link_is_explained_without_its_secret(pasted, fault):
    with pytest.raises(ProtocolError, match=fault) as error:
        parse_invitation(pasted)
    assert not re.search("7305|5196", str(error.value))


@pytest.fixture
def shown(monkeypatch):
    """What a terminal is sent for the link's QR code."""
    termios = pytest.importorskip("termios")
    for name in ("NO_COLOR", "COLORTERM", "LINES", "COLUMNS", "TTY_COMPATIBLE"):
        monkeypatch.delenv(name, raising=False)

    def show(size=(24, 80), encoding="utf-8", **environment):
        screen, device = os.openpty()
        termios.tcsetwinsize(device, size)
        received = b""
        with (
            os.fdopen(device, "w", encoding=encoding) as terminal,
            monkeypatch.context() as patch,
            ThreadPoolExecutor(1) as printer,
        ):
            patch.setattr(sys, "stderr", terminal)
            for name, value in {"TERM": "xterm-256color", **environment}.items():
                patch.setenv(name, value)
            printing = printer.submit(tell_qr_code, LINK)
            printing.add_done_callback(lambda _: os.write(device, b"\0"))
            while not received.endswith(b"\0"):
                received += os.read(screen, 1 << 16)
            printing.result()
        os.close(screen)
        return received[:-1].decode().replace("\r", "")

    return show


def screenshot(output, background):
    """With cells of 8×17 pixels, and a margin in the theme's own background."""
    lines, console = Text.from_ansi(output).split(), Console()
    picture = np.full((17 * (len(lines) + 4), 8 * 80), background, np.uint8)
    for row, line in enumerate(lines, 2):
        for column, char in enumerate(line.plain):
            style = line.get_style_at_offset(console, column)
            cell = picture[17 * row : 17 * row + 17, 8 * column + 32 : 8 * column + 40]
            cell[:] = style.bgcolor.get_truecolor().green
            if char == "\N{LOWER HALF BLOCK}":
                cell[8:] = style.color.get_truecolor().green
    return picture


@pytest.mark.parametrize("background", [0, 255])
@pytest.mark.parametrize("term", ["xterm-256color", "xterm"])
def test_the_qr_code_scans_on_a_dark_and_a_light_terminal(shown, term, background):
    picture = screenshot(shown(TERM=term), background)
    assert cv2.QRCodeDetector().detectAndDecode(picture)[0] == LINK


def test_a_terminal_that_cannot_show_the_qr_code_is_sent_none(shown):
    assert shown(size=(24, 30)) == shown(size=(12, 80)) == ""
    assert shown(encoding="ascii") == shown(TERM="dumb") == shown(NO_COLOR="1") == ""
