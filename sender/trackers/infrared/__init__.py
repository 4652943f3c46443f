"""Section 2 of Wei et al. (2004): a face from infrared pictures, with no neural network."""
