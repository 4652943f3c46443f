"""Joining a session to the world: sockets, timers and files."""
