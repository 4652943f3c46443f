"""Audio capture, echo cancellation and voice encoding."""
