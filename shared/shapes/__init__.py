"""The ARKit blend shapes, and other languages for an expression."""
