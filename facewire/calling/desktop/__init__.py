"""What the desktop window offers during a call."""
