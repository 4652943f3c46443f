"""The face as muscle activations: the motor state of Darrell, Essa and Pentland."""
