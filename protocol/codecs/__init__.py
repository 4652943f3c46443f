"""The frame formats that --codec can name."""
