"""Voice frames, and the speech codecs."""
