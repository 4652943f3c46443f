"""The papers' methods beside each other."""
