"""The transport: rooms, ICE, and WebRTC's data channels."""
