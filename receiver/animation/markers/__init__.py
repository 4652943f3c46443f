"""`--deform markers`: section 5 of the mirror paper (see docs/methods.md)."""
