"""Ordinary video of a face, as an infrared camera between two rings of LEDs would see it."""
