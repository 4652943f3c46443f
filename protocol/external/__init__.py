"""The formats of other programs: face trackers, and what listens to them."""
