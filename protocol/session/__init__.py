"""A call's logic, with no I/O, threads or clock. `session.Session` is the way in."""
