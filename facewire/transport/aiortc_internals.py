"""Every use of aiortc's private parts. pyproject.toml bounds its version."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from math import inf
from typing import Any

import pylibsrtp
from aioice.stun import Class
from aiortc import RTCCertificate, RTCPeerConnection
from aiortc import rtcdtlstransport as dtls_parts
from aiortc import rtcsctptransport as sctp_parts
from cryptography.hazmat.primitives.asymmetric.ec import SECP256R1
from OpenSSL import SSL

from protocol.stream import unwrapped
from shared.clock import monotonic

SACK_SECONDS = 0.45
"""The least between two acknowledgements of bundles."""
FIRST_RETRY_SECONDS = 1.5
"""aiortc waits 3 s to send a lost message again; RFC 9260 allows 1."""
DTLS_1_3 = 0xFEFC
SSRC = slice(8, 12)
"""Where an RTP header names its source."""
LONGEST_DATAGRAM_BYTES = 1500
"""pylibsrtp raises an error for more, and aiortc would close the connection."""


class SrtpStream:
    """One RTP stream each way, keyed by the connection's DTLS (RFC 5764), with no media in SDP."""

    def __init__(self, connection: RTCPeerConnection, on_packet: Callable[[bytes], None]) -> None:
        self._dtls = dtls = _sctp(connection).transport
        # Its tag is 10 bytes, and AES-GCM's 16. The DTLS server's order decides.
        shortest = dtls_parts.SRTP_AES128_CM_SHA1_80
        dtls._srtp_profiles = sorted(dtls._srtp_profiles, key=lambda each: each != shortest)
        self._derive_keys, dtls._setup_srtp = dtls._setup_srtp, self._set_up
        self._on_packet, dtls._handle_rtp_data = on_packet, self._receive
        self._sequence: int | None = None

    def protect(self, packet: bytes) -> bytes:
        """aiortc lets libsrtp use a sequence number twice, which would reuse its keystream."""
        sequence = int.from_bytes(packet[2:4])
        if self._sequence is not None and not 0 < (sequence - self._sequence) % 2**16 < 2**15:
            raise ValueError("RTP sequence numbers must rise")
        self._sequence = sequence
        return bytes(self._dtls._tx_srtp.protect(packet))

    async def send(self, protected: bytes) -> None:
        await self._dtls.transport._send(protected)

    def _set_up(self) -> None:
        self._derive_keys()
        if self._dtls._rx_srtp:
            self._dtls._rx_srtp = _OneSource(self._dtls._rx_srtp)

    async def _receive(self, packet: bytes, arrival_time_ms: int) -> None:
        self._on_packet(packet)


class _OneSource:
    """libsrtp keeps state for every SSRC that it sees. The first authentic one is the only one."""

    def __init__(self, session: pylibsrtp.Session) -> None:
        self._session, self._ssrc = session, b""

    def unprotect(self, packet: bytes) -> bytes:
        if len(packet) > LONGEST_DATAGRAM_BYTES or self._ssrc not in (b"", packet[SSRC]):
            raise pylibsrtp.Error("not of the one stream")
        plain, self._ssrc = self._session.unprotect(packet), packet[SSRC]
        return plain

    def unprotect_rtcp(self, packet: bytes) -> bytes:
        raise pylibsrtp.Error("RTCP is not used")


class DtlsRecords:
    """Takes SCTP's place on the DTLS transport: one message a record, and nothing acknowledged."""

    def __init__(self, connection: RTCPeerConnection, on_record: Callable[[bytes], None]) -> None:
        sctp = _sctp(connection)
        self._dtls, self._on_record = sctp.transport, on_record
        sctp.start, sctp.stop = _do_nothing, _do_nothing
        self._dtls._register_data_receiver(self)
        self._shake_hands, self._dtls._do_handshake = self._dtls._do_handshake, self._open_early

    async def send(self, message: bytes) -> None:
        with suppress(SSL.WantReadError):  # our Finished is not yet acknowledged
            await self._dtls._send_data(message)

    async def _open_early(self) -> None:
        """A DTLS 1.3 client has its keys once it has sent Finished, a round trip before the ACK.

        OpenSSL would wait for it. aiortc still checks the fingerprint, and repeats a lost flight.
        """
        ssl = self._dtls._ssl
        step = ssl.do_handshake

        def step_until_finished() -> None:
            try:
                step()
            except SSL.WantReadError:
                is_client = self._dtls._role == "client"
                if not (
                    is_client and ssl.get_protocol_version() == DTLS_1_3 and ssl.get_finished()
                ):
                    raise

        ssl.do_handshake = step_until_finished
        await self._shake_hands()

    async def _handle_data(self, data: bytes) -> None:
        self._on_record(data)


async def _do_nothing(*_: object) -> None:
    pass


def use_certificate(connection: RTCPeerConnection, certificate: RTCCertificate) -> None:
    """Before the description is made."""
    _sctp(connection).transport._RTCDtlsTransport__local_certificate = certificate


def use_classical_key_exchange(connection: RTCPeerConnection) -> None:
    """ECDHE on P-256, where OpenSSL would add ML-KEM. Call it before DTLS starts."""
    certificate = _sctp(connection).transport._RTCDtlsTransport__local_certificate
    create = certificate._create_ssl_context

    def create_classical(**options: Any) -> Any:
        (context := create(**options)).set_tmp_ecdh(SECP256R1())
        return context

    certificate._create_ssl_context = create_classical


def delay_retransmissions(connection: RTCPeerConnection, stun: float, dtls: float) -> None:
    """Leaves out repeats of an ICE check, or a DTLS flight, that come within these seconds.

    Neither timer can be set. aioice repeats after 0.5 s and OpenSSL after 1 s, and on a thin link
    each needless repeat also delays what is queued behind it.
    """
    transport, ice = _sctp(connection).transport, ice_of(connection)
    connect, shake_hands = ice.connect, transport._do_handshake
    first_sent: dict[bytes, float] = {}

    def send_unless_early(send: Callable[..., None], message: Any, address: object) -> None:
        if message.message_class == Class.REQUEST and not ice._check_list_done:
            if message.transaction_id not in first_sent:
                first_sent[message.transaction_id] = monotonic()
            elif monotonic() - first_sent[message.transaction_id] < stun:
                return
        send(message, address)

    async def connect_patiently() -> None:
        for socket in ice._protocols:
            socket.send_stun = partial(send_unless_early, socket.send_stun)
        await connect()

    async def shake_hands_patiently() -> None:
        ssl = transport._ssl
        retransmit = ssl.DTLSv1_handle_timeout

        def retransmit_unless_early() -> None:
            # The timer doubles from 1 s, so the flight is 1 s younger than its next timeout.
            if retransmit() and (ssl.DTLSv1_get_timeout() or inf) - 1 < dtls:
                with suppress(SSL.WantReadError):
                    while ssl.bio_read(LONGEST_DATAGRAM_BYTES):
                        pass

        ssl.DTLSv1_handle_timeout = retransmit_unless_early
        await shake_hands()

    ice.connect, transport._do_handshake = connect_patiently, shake_hands_patiently


class SctpFastPath:
    """Sends on one unordered, unreliable stream at once, with SCTP's upkeep in the same packet.

    aiortc gives each acknowledgement a packet of its own, and its congestion window would shut
    on a lossy link. The caller paces itself instead. The packets are ordinary SCTP.
    """

    def __init__(self, connection: RTCPeerConnection, stream: int) -> None:
        self._sctp = sctp = _sctp(connection)
        self._stream, sctp._rto = stream, FIRST_RETRY_SECONDS
        self._send_sack, self._take_data = sctp._send_sack, sctp._receive_data_chunk
        self._take_sack = sctp._receive_sack_chunk
        sctp._send_sack, sctp._receive_data_chunk = self._sack_if_urgent, self._note_data
        sctp._receive_sack_chunk = self._note_sack
        self._urgent, self._last_sack = False, float("-inf")
        self._has_sent = False
        self._skip_to: int | None = None

    @property
    def is_ready(self) -> bool:
        """A message that aiortc has numbered but not sent must not be overtaken."""
        return self._sctp.state == "connected" and not self._sctp._outbound_queue

    async def send(self, message: bytes) -> None:
        sctp, chunks = self._sctp, list[Any]()
        if sctp._sack_needed and monotonic() - self._last_sack >= SACK_SECONDS:
            self._last_sack, chunks = monotonic(), await self._held_sack()
        if self._skip_to is not None:
            chunks.append(forward := sctp_parts.ForwardTsnChunk())
            forward.cumulative_tsn, self._skip_to = self._skip_to, None
        chunks.append(data := sctp_parts.DataChunk())
        whole = sctp_parts.SCTP_DATA_FIRST_FRAG | sctp_parts.SCTP_DATA_LAST_FRAG
        data.flags = whole | sctp_parts.SCTP_DATA_UNORDERED
        data.stream_id, data.protocol = self._stream, sctp_parts.WEBRTC_BINARY
        data.tsn, data.user_data = sctp._local_tsn, message
        sctp._local_tsn, self._has_sent = sctp_parts.tsn_plus_one(data.tsn), True
        body: Any = b"".join(map(bytes, chunks))
        ends = sctp._local_port, sctp._remote_port, sctp._remote_verification_tag
        await sctp.transport._send_data(sctp_parts.serialize_packet(*ends, body))

    async def _held_sack(self) -> list[Any]:
        chunks: list[Any] = []

        async def keep(chunk: object) -> None:
            chunks.append(chunk)

        self._sctp._send_chunk = keep
        try:
            await self._send_sack()
        finally:
            del self._sctp._send_chunk
        return chunks

    async def _note_data(self, chunk: Any) -> None:
        self._urgent |= chunk.stream_id != self._stream
        await self._take_data(chunk)

    async def _sack_if_urgent(self) -> None:
        if self._urgent or not self._has_sent:
            self._urgent = False
            await self._send_sack()

    async def _note_sack(self, sack: Any) -> None:
        """The gaps in it are given up (RFC 3758), as far as the first reliable message."""
        await self._take_sack(sack)
        if self._has_sent and sack.gaps:
            period, start = sctp_parts.SCTP_TSN_MODULO, sack.cumulative_tsn
            reliable = [(chunk.tsn - 1 - start) % period for chunk in self._sctp._sent_queue]
            if ahead := min([sack.gaps[-1][1], *reliable]):
                self._skip_to = (start + ahead) % period


def ages_in_flight(connection: RTCPeerConnection, stream: int) -> list[float]:
    """Seconds since each message on `stream` was sent that may still be on its way, oldest first.

    One that was overtaken by an acknowledged message is taken to be lost, not queued.
    """
    ages = list[float]()
    for chunk in _sctp(connection)._sent_queue:
        if chunk._acked:
            ages.clear()
        elif chunk.stream_id == stream and not chunk._abandoned:
            ages.append(_age(chunk))
    return ages


def unacknowledged(connection: RTCPeerConnection, stream: int) -> tuple[int, float]:
    """The bytes on `stream` that await acknowledgement, and the age of the oldest."""
    queue = _sctp(connection)._sent_queue
    waiting = [chunk for chunk in queue if chunk.stream_id == stream and not chunk._acked]
    age = max((_age(chunk) for chunk in waiting), default=0.0)
    return sum(len(chunk.user_data) for chunk in waiting), age


def _age(chunk: Any) -> float:
    """aiortc stamps chunks by `time.monotonic`, which on Windows may not be our clock."""
    return float(time.monotonic() - chunk._sent_time)


def watch_acks(
    connection: RTCPeerConnection, stream: int, on_sack: Callable[[list[bytes]], None]
) -> None:
    """After each SACK, gives the messages on `stream` that it acknowledged, some maybe again."""
    sctp = _sctp(connection)
    take_sack = sctp._receive_sack_chunk

    async def watched(sack: Any) -> None:
        delivered = []
        for chunk in sctp._sent_queue:
            # One that was given up on is acknowledged whether it came or not.
            if chunk.stream_id == stream and not chunk._abandoned:
                ahead = unwrapped(chunk.tsn - sack.cumulative_tsn, 0, sctp_parts.SCTP_TSN_MODULO)
                if ahead <= 0 or any(start <= ahead <= end for start, end in sack.gaps):
                    delivered.append(chunk.user_data)
        await take_sack(sack)
        on_sack(delivered)

    sctp._receive_sack_chunk = watched


def window_is_full(connection: RTCPeerConnection) -> bool:
    """Whether a message sent now would wait. `bufferedAmount` misses the last step of the queue."""
    sctp = _sctp(connection)
    return bool(sctp._outbound_queue or sctp._flight_size >= sctp._cwnd)


def rtts(connection: RTCPeerConnection) -> list[float]:
    """The latest estimates, in seconds. ICE's, made on an empty link, and then SCTP's."""
    estimates = [
        pair.stats.current_round_trip_time for pair in ice_of(connection)._nominated.values()
    ]
    return [each for each in (*estimates, _sctp(connection)._srtt) if each is not None]


def is_encrypted(connection: RTCPeerConnection) -> bool:
    return bool(_sctp(connection).transport.state == "connected")


def ice_of(connection: RTCPeerConnection) -> Any:
    return _sctp(connection).transport.transport.iceGatherer._connection


def _sctp(connection: RTCPeerConnection) -> Any:
    return connection.sctp
