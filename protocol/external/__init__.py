"""The formats of other programs: face trackers, and programs that animate avatars."""
