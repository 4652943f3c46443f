"""The templates tracker, the muscles and their codec."""
