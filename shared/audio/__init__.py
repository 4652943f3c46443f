"""Audio samples, and capture and playback devices."""
