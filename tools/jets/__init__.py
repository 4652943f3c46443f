"""Trains the infrared tracker's jet model."""
