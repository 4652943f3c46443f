"""Drawing a person from views of them. The sender draws too, to see what the receiver lacks."""
