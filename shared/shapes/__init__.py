"""The ARKit blend shapes, and conversions to points and to VRM's expressions."""
