"""Text messages in the terminal: read from standard input, and printed."""
