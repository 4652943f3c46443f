"""What the infrared and skin trackers share: 22 features, found and checked by Gabor jets."""
