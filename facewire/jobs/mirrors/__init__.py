"""The jobs of the mirror rig: calibrating, simulating and exporting."""

MIRRORS = "mirrors"
"""The name of its tracker."""
