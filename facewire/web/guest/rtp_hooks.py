"""Reaches into aiortc's RTP senders and receivers, whose version is bounded for that reason.

Left alone, it holds sound back by 60 ms, decodes pictures of any size into a queue of any length,
and hides the time stamps that keep the two together.
"""

from collections.abc import Callable
from queue import Queue
from types import SimpleNamespace
from typing import Any

from aiortc import RTCRtpReceiver, RTCRtpSender
from aiortc.codecs.base import Encoder
from aiortc.jitterbuffer import JitterFrame
from aiortc.rtp import RtcpSrPacket


def take_coded_frames(receiver: RTCRtpReceiver, on_frame: Callable[[bytes, int], None]) -> None:
    """`on_frame` gets each frame and its RTP time stamp, in place of the receiver's track."""

    class Diverted(Queue[Any]):
        def put(self, item: Any, block: bool = True, timeout: float | None = None) -> None:
            if item is None:  # it ends aiortc's decoder thread
                super().put(item)
            else:
                on_frame(item[1].data, item[1].timestamp)

    _replace(receiver, "decoder_queue", Diverted())
    _replace(receiver, "timestamp_mapper", SimpleNamespace(map=lambda timestamp: timestamp))


def skip_jitter_buffer(receiver: RTCRtpReceiver) -> None:
    """For sound, whose frames are one packet each. The far end's jitter buffer is enough."""

    def add(packet: Any, retransmitted: bool = False) -> tuple[bool, list[JitterFrame]]:
        return False, [JitterFrame(packet._data, packet.timestamp)]

    _replace(receiver, "jitter_buffer", SimpleNamespace(add=add))


def ask_for_key_frame(receiver: RTCRtpReceiver) -> None:
    """From any thread. The request leaves when the next packet comes."""
    vars(receiver)["_RTCRtpReceiver__decoder_error"].set()


def watch_sender_reports(receiver: RTCRtpReceiver, on_report: Callable[[int, float], None]) -> None:
    """`on_report` gets an RTP time stamp, and the same instant in seconds of the sender's clock."""
    handle = receiver._handle_rtcp_packet

    async def handle_and_tell(packet: Any) -> None:
        # A retransmission stream's reports count on the same RTP clock.
        if isinstance(packet, RtcpSrPacket):
            on_report(packet.sender_info.rtp_timestamp, packet.sender_info.ntp_timestamp / 2**32)
        await handle(packet)

    vars(receiver)["_handle_rtcp_packet"] = handle_and_tell


def use_encoder(sender: RTCRtpSender, encoder: Encoder) -> None:
    _replace(sender, "encoder", encoder)


def leave_unsynchronised(sender: RTCRtpSender) -> None:
    """A browser delays the sound to match a video of the same stream, and chooses which one."""
    sender._stream_id += "-apart"


def gather_from(sender: RTCRtpSender, addresses: list[str]) -> None:
    """aioice would leave out loopback."""
    ice: Any = sender.transport.transport.iceGatherer._connection
    gather = ice.get_component_candidates
    ice.get_component_candidates = lambda component, **_: gather(component, addresses)


def _replace(owner: object, name: str, value: object) -> None:
    private = f"_{type(owner).__name__}__{name}"
    getattr(owner, private)  # fails if a release has renamed it
    setattr(owner, private, value)
