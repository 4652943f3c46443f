"""True 3D capture from one camera, two mirrors and dots on the face."""
