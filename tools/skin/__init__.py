"""Trains the skin tracker's tables."""
