"""Measuring the camera and the mirrors from footage of a checkerboard."""
