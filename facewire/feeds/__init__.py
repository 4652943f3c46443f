"""A source and a tracker, a take, or another program's tracking, as one stream of faces."""
