"""Types and computations that the sender and the receiver share. Imports nothing of ours."""
