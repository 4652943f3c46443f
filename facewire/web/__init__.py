"""The gateway: it serves a page, and holds a facewire call on behalf of each browser."""
