"""For a peer without bundles: a delay-based send window that keeps an avatar behind frames."""

LEAST_BYTES = 160
MOST_BYTES = 2200
"""It leaves room for frames in SCTP's smallest congestion window."""
LARGEST_CHUNK = 1100
"""Bytes: one packet."""
QUEUED_SECONDS = 0.1
"""Past the link's least RTT, at which an unacknowledged chunk counts as queued."""


class AvatarSendWindow:
    """It widens while chunks are acknowledged on time, and halves when one is not."""

    def __init__(self) -> None:
        self._window = float(LEAST_BYTES)
        self._in_flight = 0
        self._late = False

    def room(self, bytes_in_flight: int, oldest_age: float, min_rtt: float) -> int:
        """The size of the chunk that may go now, or 0."""
        if oldest_age > min_rtt + QUEUED_SECONDS and not self._late:
            self._window, self._late = max(LEAST_BYTES, self._window / 2), True
        if not self._late:
            acknowledged = max(0, self._in_flight - bytes_in_flight)
            self._window = min(MOST_BYTES, self._window + acknowledged / 2)
        self._in_flight, self._late = bytes_in_flight, self._late and bytes_in_flight > 0
        chunk = min(int(self._window), LARGEST_CHUNK)
        return chunk if bytes_in_flight + chunk <= self._window and not self._late else 0
