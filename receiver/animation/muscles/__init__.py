"""The physically based face of Darrell, Essa and Pentland (section 4)."""
