"""The sending side: video sources, face trackers, avatar enrolment and audio capture."""
