"""One ordinary WebRTC connection with a guest's browser: Opus and VP8, both ways."""

import ipaddress
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from aiortc import (
    RTCBundlePolicy,
    RTCConfiguration,
    RTCIceServer,
    RTCPeerConnection,
    RTCRtpSender,
    RTCSessionDescription,
)
from aiortc.sdp import SessionDescription, candidate_from_sdp

from facewire.transport.addresses import LOOPBACK, local_addresses
from facewire.web.guest import rtp_hooks
from facewire.web.guest.camera import BrowserCamera
from facewire.web.guest.microphone import BrowserMicrophone
from facewire.web.guest.playback import OutgoingTrack, Playback, QuickVp8Encoder
from facewire.web.guest.sender_clock import SenderClock
from facewire.web.limits import RATE_TOLERANCE, VIDEO_BITRATE, VIDEO_FPS
from facewire.web.messages import GuestError, Json
from shared.clock import monotonic

KINDS = ["audio", "video", "video"]
CODECS = ("audio/opus", "video/VP8", "video/rtx")
MOST_CANDIDATES = 16
RATE_WINDOW_SECONDS = 5.0
KEY_FRAME_REQUEST_SECONDS = 0.5
PACKET_SECONDS = 0.02
"""Of sound. A packet can leave only that long after its time stamp."""
RATE_LIMITS = {"bits": VIDEO_BITRATE, "video": VIDEO_FPS, "audio": 1 / PACKET_SECONDS}
"""A second: bits of both kinds together, and the frames of each."""


@dataclass(frozen=True)
class BrowserDevices:
    camera: BrowserCamera
    microphone: BrowserMicrophone
    playback: Playback


class BrowserPeer:
    """Use it on the event loop's thread only."""

    def __init__(
        self,
        devices: BrowserDevices,
        ice_servers: list[Json],
        on_refusal: Callable[[GuestError], None],
    ) -> None:
        self._devices, self._on_refusal, self._is_refused = devices, on_refusal, False
        servers = [RTCIceServer(**each) for each in ice_servers]
        self._connection = RTCPeerConnection(
            RTCConfiguration(servers, bundlePolicy=RTCBundlePolicy.MAX_BUNDLE)
        )
        self._tracks = OutgoingTrack("audio"), OutgoingTrack("video"), OutgoingTrack("video")
        self._clock, self._candidates = SenderClock(), 0
        self._counts, self._counted_since = Counter[str](), monotonic()
        self._key_frame_due = 0.0
        voice, self._video, own = transceivers = [
            self._connection.addTransceiver(track, direction)
            for track, direction in zip(
                self._tracks, ("sendrecv", "sendrecv", "sendonly"), strict=True
            )
        ]
        for each in transceivers:
            known = RTCRtpSender.getCapabilities(each.kind).codecs
            each.setCodecPreferences([codec for codec in known if codec.mimeType in CODECS])
            if each is not voice:
                rtp_hooks.use_encoder(each.sender, QuickVp8Encoder())
        for each in voice, self._video:
            rtp_hooks.take_coded_frames(each.receiver, partial(self._receive, each.kind))
            rtp_hooks.watch_sender_reports(each.receiver, partial(self._clock.report, each.kind))
        rtp_hooks.take_coded_frames(own.receiver, lambda *_: None)
        rtp_hooks.skip_jitter_buffer(voice.receiver)
        rtp_hooks.leave_unsynchronised(own.sender)
        # Firefox ignores loopback, and a machine may have nothing else.
        rtp_hooks.gather_from(voice.sender, list(dict.fromkeys([*local_addresses(), LOOPBACK])))

    async def answer(self, offer: str) -> str:
        """The offer's own candidates are vetted like those that follow it."""
        lines = offer.splitlines(keepends=True)
        candidates = [line[2:] for line in lines if line.startswith("a=candidate:")]
        dropped = "a=candidate:", "a=end-of-candidates"
        offer = "".join(line for line in lines if not line.startswith(dropped))
        try:
            if [media.kind for media in SessionDescription.parse(offer).media] != KINDS:
                raise ValueError("not the page's three streams")
            await self._connection.setRemoteDescription(RTCSessionDescription(offer, "offer"))
            await self._connection.setLocalDescription(await self._connection.createAnswer())
        except Exception as error:  # aiortc fails in as many ways as SDP can be wrong
            raise GuestError(
                "failed", "this browser's WebRTC does not fit the gateway's; try another browser"
            ) from error
        for candidate in candidates:
            await self.add_candidate(candidate)
        self._devices.playback.tracks = self._tracks
        return self._connection.localDescription.sdp

    async def add_candidate(self, text: str) -> None:
        """Only public addresses are tried, so that a guest cannot probe the gateway's network.

        A browser on that network is still found, by the checks that it sends.
        """
        with suppress(ValueError, AssertionError, IndexError):
            candidate = candidate_from_sdp(text.strip().removeprefix("candidate:"))
            if is_public_address(candidate.ip) and self._candidates < MOST_CANDIDATES:
                self._candidates += 1
                candidate.sdpMLineIndex = 0
                await self._connection.addIceCandidate(candidate)

    async def aclose(self) -> None:
        if self._devices.playback.tracks is self._tracks:
            self._devices.playback.tracks = None
        await self._connection.close()

    def _receive(self, kind: str, data: bytes, timestamp: int) -> None:
        if self._is_refused:
            return
        now, devices = monotonic(), self._devices
        try:
            self._count(kind, len(data), now)
            if kind == "audio":
                began = self._clock.captured(kind, timestamp, now - PACKET_SECONDS)
                devices.microphone.put(data, timestamp, began + PACKET_SECONDS)
            elif devices.camera.put(data, self._clock.captured(kind, timestamp, now)):
                self._ask_for_key_frame(now)
        except GuestError as error:
            self._is_refused = True
            self._on_refusal(error)

    def _ask_for_key_frame(self, now: float) -> None:
        if now >= self._key_frame_due:
            self._key_frame_due = now + KEY_FRAME_REQUEST_SECONDS
            rtp_hooks.ask_for_key_frame(self._video.receiver)

    def _count(self, kind: str, size: int, now: float) -> None:
        if now - self._counted_since > RATE_WINDOW_SECONDS:
            self._counts, self._counted_since = Counter(), now
        self._counts.update({kind: 1, "bits": 8 * size})
        allowed = RATE_TOLERANCE * RATE_WINDOW_SECONDS
        if any(self._counts[name] > allowed * limit for name, limit in RATE_LIMITS.items()):
            raise GuestError(
                "too-large",
                f"the browser sent far more than the limit of {VIDEO_FPS} pictures and "
                f"{VIDEO_BITRATE // 1000} kbit a second; reload, or try another browser",
            )


def is_public_address(text: str) -> bool:
    """A name, such as one for multicast DNS, raises ValueError."""
    address = ipaddress.ip_address(text)
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_global and not address.is_multicast
