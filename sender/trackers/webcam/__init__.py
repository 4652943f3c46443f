"""The tracker for ordinary colour or grey cameras."""
