"""Drawing a person by warping and blending views. The sender does too, to find what to send."""
