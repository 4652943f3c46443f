"""Real sessions over a modelled link, in simulated time."""
