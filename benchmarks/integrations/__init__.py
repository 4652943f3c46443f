"""Other programs' avatars, trackers and formats."""
