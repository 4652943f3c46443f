"""What hardware that is not at hand would see. No tracker may import these."""
