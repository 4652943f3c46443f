"""The other people in a call, from the session's outputs to the screen and the loudspeaker."""
