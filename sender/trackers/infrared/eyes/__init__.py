"""Pupils, and the closure and gaze that are read from them."""
