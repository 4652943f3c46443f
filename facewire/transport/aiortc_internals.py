"""Every use of aiortc's private parts. pyproject.toml bounds its version."""

import time
from collections.abc import Callable
from typing import Any

import pylibsrtp
from aiortc import RTCPeerConnection
from aiortc import rtcdtlstransport as dtls_parts
from aiortc import rtcsctptransport as sctp_parts

from protocol.stream import unwrapped
from shared.clock import monotonic

SACK_SECONDS = 0.45
"""The least between two acknowledgements of bundles."""
FIRST_RETRY_SECONDS = 1.5
"""aiortc waits 3 s to send a lost message again; RFC 9260 allows 1."""
SSRC = slice(8, 12)
"""Where an RTP header names its source."""
LONGEST_SRTP_BYTES = 1500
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
        if len(packet) > LONGEST_SRTP_BYTES or self._ssrc not in (b"", packet[SSRC]):
            raise pylibsrtp.Error("not of the one stream")
        plain, self._ssrc = self._session.unprotect(packet), packet[SSRC]
        return plain

    def unprotect_rtcp(self, packet: bytes) -> bytes:
        raise pylibsrtp.Error("RTCP is not used")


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
