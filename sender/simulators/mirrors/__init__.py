"""Simulates a camera between two mirrors, with a calibration board and an occluding hand."""
