"""Finding a way to the other machine, and keeping one."""
