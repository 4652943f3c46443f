"""The 22 features: their Gabor jets, and how they are found, followed and verified."""
