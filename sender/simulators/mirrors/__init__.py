"""The optics of a camera between two mirrors, and the things held before it."""
