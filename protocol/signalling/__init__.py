"""How peers meet: invitations, signalling, the handshake, and STUN and TURN addresses."""
