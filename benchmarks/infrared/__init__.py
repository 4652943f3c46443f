"""The infrared tracker, on simulated video and on one real eye."""
