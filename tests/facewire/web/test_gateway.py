import os
import signal
import socket
import urllib.error
import urllib.request
from contextlib import ExitStack
from functools import partial
from urllib.parse import urlsplit

import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus

from tests.facewire.web.scripted_page import ScriptedPage

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def open_page():
    with ExitStack() as sockets:
        yield partial(ScriptedPage, sockets)


def fetch(url, **headers):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(urllib.request.Request(url, headers=headers)) as response:
            return response.status, response.headers, response.read().decode()
    except urllib.error.HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.headers, refusal.read().decode()


def test_a_local_gateway_answers_only_its_own_page(cli, open_page, tmp_path):
    (tmp_path / "url").write_text("http://127.0.0.1:1/of-the-last-run/\n")
    cli("config", "name", "Ann").ends()
    gateway = cli("web", "--no-open", "--url-file", "url")
    url = gateway.first_line()
    assert (tmp_path / "url").read_text() == f"{url}\n"
    address = urlsplit(url)
    assert address.hostname == "127.0.0.1"

    status, headers, page = fetch(url)
    assert (status, "<title>" in page) == (200, True)
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert fetch(f"{url}../limits.py")[0] == 404
    for path in "", "index.html", "metrics", f"{address.path[1:-2]}/":
        assert fetch(f"http://{address.netloc}/{path}")[0] == 403
    assert fetch(url, Host=f"rebound.example:{address.port}")[0] == 403
    for place, origin in (url, "https://other.example"), (url, "null"), (url[:-2] + "/", None):
        with pytest.raises(InvalidStatus, match="403"):
            open_page(place, origin)

    page = open_page(url).attach()
    assert (page.welcome["name"], page.welcome["isPublic"]) == ("Ann", False)
    page.send("preview", bitrate=9600, invitation=None)
    page.reaches("preview")
    assert page.join("1234").ends() == "bad-invitation"
    other_tab = open_page(url).attach(page.attached["key"])
    assert page.ends() == "replaced"
    other_tab.socket.send('{"type": "controls", "muted": "yes"}')
    assert other_tab.ends() == "failed"

    (guest,) = psutil.Process(gateway.process.pid).children()
    gateway.process.send_signal(signal.SIGINT)
    gateway.ends()
    assert not guest.is_running()


def test_a_public_gateway_guards_its_guests_and_keeps_them_apart(
    cli, open_page, long_take, data_folder
):
    server = cli("serve", "--host", "127.0.0.1", "--port", 0).first_line()
    listening = "--host", "127.0.0.1", "--port", 0
    gateway = cli("web", "--public", "--server", server, "--max-guests", 2, *listening)
    small = "--headless", "--size", "64x64", "--fps", 5
    host = cli("call", "--server", server, "--source", long_take, *small)
    url, invitation = gateway.first_line(), host.first_line()
    (first_process,) = psutil.Process(gateway.process.pid).children()
    ann, bob, third = open_page(url).attach(), open_page(url), open_page(url)
    bob.attach()
    third.send("attach", key="a guess")
    assert third.ends() == "gateway-full"

    code = invitation.partition("@")[0]
    with socket.create_server(("127.0.0.1", 0)) as elsewhere:
        foreign = f"{code}@127.0.0.1:{elsewhere.getsockname()[1]}"
        assert ann.join(foreign).ends() == "other-server"
        ann.send("preview", bitrate=None, invitation=foreign)
        assert ann.ends() == "other-server"
        elsewhere.setblocking(False)
        with pytest.raises(BlockingIOError):
            elsewhere.accept()
    wrong = f"{code[:-1]}{(int(code[-1]) + 1) % 10}"
    ann.send("preview", bitrate=None, invitation=wrong)
    assert ann.ends() == "wrong-secret"
    assert ann.join(wrong).ends() == "wrong-secret"
    assert not any(each.get("phase") == "preview" for each in ann.seen)
    ann.send("preview", bitrate=16_000, invitation=invitation)
    ann.reaches("preview")

    ann.join(f"{url}#{invitation}", f"\x1b[2J{SCRIPT}").reaches("call")
    assert any(each.get("link") == f"{url}#{invitation}" for each in ann.seen)
    bob.join(code, "Bob").reaches("call")
    people = bob.until("state", lambda state: len(state["people"]) == 2)["people"]
    (guest,) = (each for each in people if each["viaGateway"])
    assert guest["name"] == f"[2J{SCRIPT}"[:26]
    ann.until("state", lambda state: len(state["people"]) == 2)
    ann.send("text", text=SCRIPT)
    assert bob.until("text")["text"] == SCRIPT

    # A reload resumes the call, and a crash costs nobody else theirs.
    bob.socket.close()
    bob = open_page(url).attach(bob.attached["key"])
    assert (bob.attached["phase"], bob.until("text")["text"]) == ("call", SCRIPT)
    first_process.kill()
    assert ann.ends() == "failed"
    with pytest.raises(ConnectionClosed):
        ann.until("state")
    before = bob.until("state", lambda state: len(state["people"]) == 1)["bytesIn"]
    bob.until("state", lambda state: state["bytesIn"] > before + 500 and state["hasPicture"])
    bob.send("text", text="still here")
    bob.until("text")
    sent = bob.until("state")["bytesOut"]
    bob.until("state", lambda state: state["bytesOut"] > sent + 500)

    metrics = fetch(f"{url}metrics")[2].splitlines()
    assert {"facewire_guests 1.0", "facewire_guest_crashes_total 1.0"} <= set(metrics)
    assert 'facewire_refusals_total{reason="gateway-full"} 1.0' in metrics
    assert fetch(f"{url}healthz")[0] == 200
    bob.send("hangUp")
    told = host.ends().err
    assert "still here" in told
    assert "Bob joined through a gateway" in told
    assert "\x1b[2J" not in told
    gateway.process.send_signal(signal.SIGINT)
    assert code[-9:] not in gateway.ends().err + gateway.out
    assert not [name for _, _, names in os.walk(data_folder) for name in names]


@pytest.mark.parametrize(
    ("arguments", "saying"),
    [
        (["--public"], "name it as --server"),
        (["--host", "0.0.0.0"], "add --public"),
        (["--public", "--server", "ws://127.0.0.1:1", "--turn", "127.0.0.1"], "TURN_SECRET"),
        (["--max-guests", 0], "give 1 or more"),
        (["--url-file", "notes.txt"], "already exists"),
    ],
)
def test_options_that_will_not_do(cli, tmp_path, arguments, saying):
    (tmp_path / "notes.txt").write_text("mine")
    cli("web", "--no-open", *arguments).fails(saying)
    assert (tmp_path / "notes.txt").read_text() == "mine"
