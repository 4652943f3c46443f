"""A person's own avatar as bytes: its views, its file, and its transfer in a call."""
