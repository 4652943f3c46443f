"""A browser that calls through the gateway."""
