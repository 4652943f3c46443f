"""Each kind of TLS connection, on a Python that has no root certificates of its own."""

import asyncio
import shutil
import ssl
import subprocess
import sys
from contextlib import aclosing

import pytest

from facewire.server import cluster
from facewire.server.listener import room_server
from facewire.transport.peer import Peer
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import ServerAddress
from shared.errors import FacewireError
from tests.facewire.rooms.nats_server import nats_server

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("openssl"), reason="needs Linux and openssl"
)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=t "
    make += "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem"
    subprocess.run(make.split(), cwd=folder, check=True, capture_output=True)
    return folder


def server_context(keys):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(keys / "cert.pem", keys / "key.pem")
    return context


async def room(keys):
    async with room_server("127.0.0.1", 0, tls=server_context(keys)) as port:
        await (lobby := SignallingClient(b"r", (ServerAddress("127.0.0.1", port, True),))).enter(
            opening=True
        )
        await lobby.aclose()


async def relay(keys):
    """As far as the first request, which is sent only once the certificate has passed."""
    requests = []

    async def attend(reader, writer):
        requests.append(await reader.read(2))
        writer.close()

    async with await asyncio.start_server(attend, "127.0.0.1", ssl=server_context(keys)) as server:
        where = IceServer.parse(f"turns:me:word@127.0.0.1:{server.sockets[0].getsockname()[1]}")
        async with aclosing(Peer(["127.0.0.1"], servers=[where])) as peer:
            offering = asyncio.create_task(peer.offer())
            while not (requests or offering.done()):
                await asyncio.sleep(0.01)
            offering.cancel()
            if requests != [b"\0\3"]:  # Allocate
                raise FacewireError(peer.why_not_open())


async def nats(keys, scheme="tls"):
    settings = f'tls {{ cert_file: "{keys}/cert.pem", key_file: "{keys}/key.pem" }}'
    with nats_server(keys, settings) as server:
        async with aclosing(cluster.NatsCluster()) as ours:
            await ours.connect(f"{scheme}://{server.address}")
            assert await ours.has(b"r") is False


async def nats_that_asks_for_tls(keys):
    await nats(keys, "nats")


@pytest.fixture
def system_store(monkeypatch):
    """The files where the system keeps its roots. OpenSSL's own paths lead to none."""
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.delenv(name, raising=False)
    nowhere = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: nowhere)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", files := [])
    return files


@pytest.mark.parametrize("connect", [room, relay, nats, nats_that_asks_for_tls])
def test_the_systems_roots_are_trusted(system_store, keys, connect):
    system_store.append(str(keys / "cert.pem"))
    asyncio.run(connect(keys))


@pytest.mark.parametrize("connect", [room, relay, nats])
def test_ssl_cert_file_is_trusted(system_store, keys, connect, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(keys / "cert.pem"))
    asyncio.run(connect(keys))


@pytest.mark.parametrize("connect", [room, relay, nats])
def test_an_untrusted_certificate_is_named_as_the_cause(system_store, keys, connect, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1.5)
    with pytest.raises(FacewireError, match=r"certificate of .*127\.0\.0\.1.* is not trusted"):
        asyncio.run(connect(keys))
