"""The room server's limits, pages, TLS and cluster."""

import asyncio
import shutil
import socket
import subprocess
import sys
import tomllib
import urllib.request
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from facewire.server import limits
from facewire.server.admission import ServerConfig
from facewire.server.limits import AddressLimiter, ServerLimits
from facewire.server.listener import room_server
from protocol.signalling.invitation import InvitationCode
from protocol.signalling.messages import (
    JoinRoom,
    MemberArrived,
    OpenRoom,
    Refused,
    RelayedNote,
    RoomEntered,
    member_of,
    unpack_signal,
)
from tests.facewire.rooms.nats_server import nats_server
from tests.made_up import nodding_take

HERE = "--host", "127.0.0.1"
SMALL = "--headless", "--size", "64x64"
DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def with_server(scenario, house=None, **options):
    async def run():
        async with room_server("127.0.0.1", 0, house, **options) as port, AsyncExitStack() as stack:

            async def ask(greeting, **headers):
                dialling = connect(
                    f"ws://127.0.0.1:{port}", proxy=None, max_queue=None, additional_headers=headers
                )
                client = await stack.enter_async_context(dialling)
                with suppress(ConnectionClosed):  # a refusal may come first
                    await client.send(greeting)
                return client, unpack_signal(await client.recv())

            await scenario(ask)

    asyncio.run(asyncio.wait_for(run(), 30))


def token(number):
    return bytes([number]) * 16


@pytest.mark.parametrize(
    ("greeting", "reason"),
    [
        (b"\xc1junk", "malformed"),
        ("text", "malformed"),
        (OpenRoom(9, b"r").pack(), "version"),
        (OpenRoom(1, b"r").pack(), "busy"),
        (OpenRoom(2, b"r", token(0)).pack(), "busy"),
        (JoinRoom(2, b"r", token(0)).pack(), "no-room"),
        (JoinRoom(2, b"r", b"short").pack(), "malformed"),
    ],
)
def test_the_server_says_why_it_refuses(greeting, reason):
    async def scenario(ask):
        assert (await ask(greeting))[1] == Refused(reason)

    with_server(scenario, ServerConfig(ServerLimits(rooms=0)))


def test_the_server_drops_an_oversized_message():
    async def scenario(ask):
        with pytest.raises(ConnectionClosed, match="too big"):
            await ask(bytes(9000))

    with_server(scenario)


def test_a_room_has_one_opener_so_many_seats_and_no_room_for_a_flood():
    async def scenario(ask):
        host, _ = await ask(OpenRoom(2, b"r", token(0)).pack())
        assert (await ask(OpenRoom(2, b"r", token(1)).pack()))[1] == Refused("taken")
        guests = [
            await ask(JoinRoom(2, b"r", token(n)).pack())
            for n in range(1, limits.MOST_ROOM_MEMBERS + 1)
        ]
        assert [reply for _, reply in guests] == [RoomEntered()] * 15 + [Refused("full")]
        assert unpack_signal(await host.recv()) == MemberArrived(member=member_of(token(1)))
        flooder = guests[-2][0]
        for _ in range(limits.NOTE_BURST + 10):
            await flooder.send(RelayedNote(bytes(8), b"").pack())
        assert unpack_signal(await flooder.recv()) == Refused("too-fast")

    with_server(scenario)


@pytest.mark.parametrize("version", [1, 2])
def test_an_idle_room_expires(version):
    async def scenario(ask):
        host, _ = await ask(OpenRoom(version, b"r", token(0)).pack())
        assert unpack_signal(await host.recv()) == Refused("expired")
        await host.wait_closed()
        assert (await ask(JoinRoom(version, b"r", token(1)).pack()))[1] == Refused("no-room")

    with_server(scenario, ServerConfig(ServerLimits(idle_seconds=0.2)))


def test_one_address_is_limited_and_behind_a_proxy_cannot_lie_about_itself():
    async def scenario(ask):
        replies = [
            (await ask(OpenRoom(2, bytes([n]), token(n)).pack(), **{"X-Forwarded-For": sent}))[1]
            for n, sent in enumerate(["192.0.2.1", "192.0.2.9, 192.0.2.1", "192.0.2.2"])
        ]
        assert replies == [RoomEntered(), Refused("too-fast"), RoomEntered()]

    with_server(scenario, ServerConfig(ServerLimits(clients_an_address=1)), behind_proxy=True)


def test_an_ipv6_network_counts_as_one_address(monkeypatch):
    monkeypatch.setattr(limits, "CONNECTIONS_PER_SECOND", 0)
    addresses = AddressLimiter(most_clients=999)
    assert sum(addresses.admit(f"2001:db8::{n}") for n in range(100)) == limits.CONNECTION_BURST
    assert addresses.admit("2001:db8:0:1::1")


def test_pages_a_log_without_secrets_and_a_clean_stop(cli):
    turn = "--turn", "127.0.0.1:9", "--idle", 8
    server = cli("serve", *HERE, "--port", 0, *turn, FACEWIRE_TURN_SECRET="open-sesame")
    url = server.first_line()
    code = InvitationCode.parse(cli("receive", *SMALL, "--server", url).first_line())
    http = url.replace("ws://", "http://")
    assert DIRECT.open(f"{http}/healthz").read() == b"ok\n"
    page = DIRECT.open(f"{http}/metrics").read().decode()
    values = {s.name: s.value for f in text_string_to_metric_families(page) for s in f.samples}
    assert values["facewire_rooms"] == values["facewire_requests_total"] == 1
    said = next(line for line in server.process.stderr if "1 rooms, 1 clients" in line)
    server.process.terminate()
    said += server.process.stderr.read()
    server.ends()
    assert "Stopped" in said
    assert not any(secret in said for secret in (code.number, code.secret, "open-sesame"))


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_wss_is_served_and_its_certificate_is_checked(cli, tmp_path, short_take):
    make = "req -x509 -newkey rsa:2048 -nodes -subj /CN=t -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", "key.pem", "-out", "cert.pem"]
    subprocess.run(
        ["openssl", *make.split(), *files], cwd=tmp_path, check=True, capture_output=True
    )
    cli("serve", *HERE, "--cert", "key.pem").fails("PEM files")
    url = cli("serve", *HERE, "--port", 0, "--cert", "cert.pem", "--key", "key.pem").first_line()
    doubter = cli("send", "--source", short_take, "--server", url)
    receiver = cli("receive", *SMALL, "--server", url, SSL_CERT_FILE="cert.pem")
    invitation = receiver.first_line()
    assert "@wss://" in (invitation)
    cli("send", invitation, "--source", short_take, SSL_CERT_FILE="cert.pem").ends()
    receiver.ends()
    doubter.fails("is not trusted")


@pytest.fixture
def nats(tmp_path):
    with nats_server(tmp_path) as server:
        yield server.url


def test_peers_on_two_servers_meet_and_killing_one_loses_no_frame(cli, tmp_path, nats, short_take):
    servers = [cli("serve", *HERE, "--port", 0, "--nats", nats) for _ in range(2)]
    first, second = (each.first_line() for each in servers)
    receiver = cli("receive", *SMALL, "--server", first, "--record", "a.fwr", "--stats", "r.json")
    digits = receiver.first_line().partition("@")[0]
    source = nodding_take(tmp_path / "in.fwr", 14)
    sender = cli("send", digits, "--server", second, "--source", source, "--stats", "s.json")
    receiver.wait_for("a.fwr", 500)
    servers[1].process.kill()
    # The room is still open at the other server.
    late = cli("send", digits, "--server", first, "--source", short_take, "--stats", "l.json")
    sent = [late.ends().stats("l.json"), sender.ends().stats("s.json")]
    got = receiver.ends().stats("r.json")
    assert (got["frames_received"], got["frames_lost"]) == (sum(s["frames_sent"] for s in sent), 0)
    assert "Lost the room server" in sender.err


def test_nats_that_is_not_there_is_named_without_its_password(cli):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        url = f"nats://me:hunter2@127.0.0.1:{closed.getsockname()[1]}"
        assert "hunter2" not in cli("serve", *HERE, "--nats", url).fails("cannot reach NATS").err


def test_the_servers_image_asks_for_all_that_it_imports_and_for_what_the_project_does():
    root = Path(__file__).parents[3]
    listed = (root / "docker" / "server-requirements.txt").read_text().split()
    project = tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(listed) < set(project)
    code = "import sys, facewire.cli.main, facewire.jobs.serving; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert not loaded & {"numpy", "av", "aiortc", "cryptography", "platformdirs", "tomlkit"}
