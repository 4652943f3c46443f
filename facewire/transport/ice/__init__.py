"""ICE: finding a route to the other machine, and keeping one."""
