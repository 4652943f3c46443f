"""What a gateway allows. docs/browser.md states these."""

DEFAULT_PUBLIC_PORT = 8766
DEFAULT_GUESTS = 4
GUESTS_AN_ADDRESS = 4
SOCKETS_AN_ADDRESS = 16
MOST_SOCKETS = 500
RESUME_SECONDS = 30.0
"""A guest's call outlives their socket by this long, so that a reload does not end it."""
IDLE_SECONDS = 600.0
"""On a public gateway, the longest that a place is held with no call."""
MESSAGE_BURST = 100
MESSAGES_PER_SECOND = 10.0
ROOM_ENTRY_BURST = 8
"""Tries to check, open or join a room. The room server counts all guests as one address."""
ROOM_ENTRIES_PER_SECOND = 0.1

VIDEO_SIDE = 960
"""Pixels, of the longer side of the video that a browser sends."""
VIDEO_FPS = 30
VIDEO_BITRATE = 600_000
"""Bits a second."""
SIDE_TOLERANCE = 1.5
"""A browser is refused past this multiple of the side. It rescales late when a phone is turned."""
RATE_TOLERANCE = 3.0
"""The same for frames and bits a second, which come in bursts after a stall."""
SNAPSHOT_SIDE = 1920
"""Pixels."""
SNAPSHOT_BYTES = 1_000_000
"""Of the JPEG that a browser sends."""
MESSAGE_BYTES = SNAPSHOT_BYTES * 3 // 2
"""Of one message from a page, which may hold that JPEG in base 64."""
RATES = (9600, 16_000, 32_000, 64_000, 256_000)
"""Bits a second that the page offers as caps."""
