"""Two-way calls between real processes, with each clip in turn at both ends."""
