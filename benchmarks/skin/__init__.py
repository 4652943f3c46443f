"""The skin tracker's tables."""
