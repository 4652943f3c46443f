"""Where two peers meet."""
