"""What the mirror rig films: the dots on a face, and the board that calibrates it."""
