"""The view-based tracker of Darrell, Essa and Pentland, trained on one person."""
