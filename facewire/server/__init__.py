"""The room server. It introduces peers to each other, and carries no media."""
