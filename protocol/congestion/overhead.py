"""What a packet costs besides its payload."""

from protocol.bundles.format import HEADER_BYTES

PACKET_OVERHEAD = 78
"""Bytes: IPv4 20, UDP 8, DTLS 1.3 22, SCTP 12, and a DATA chunk 16."""
BUNDLE_OVERHEAD = PACKET_OVERHEAD + HEADER_BYTES
PART_HEADERS = 6
"""Bytes that the parts of a typical bundle spend on their own headers."""
UPKEEP_RATE = 480.0
"""Bits a second of ICE's consent checks and SCTP's acknowledgements."""
