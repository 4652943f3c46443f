"""The webcam tracker beside MediaPipe: hard faces, skin tones and CPU time."""
