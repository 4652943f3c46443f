"""Faces that another program has tracked, and sends over UDP."""
