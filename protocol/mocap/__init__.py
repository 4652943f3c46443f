"""The files that motion-capture programs exchange."""
