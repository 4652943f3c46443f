"""Sound, and the devices that hear and play it."""
