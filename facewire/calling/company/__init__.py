"""The other people in a call."""
