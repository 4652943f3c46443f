"""Simulators of the infrared rig and the mirror rig. No tracker may import these."""
