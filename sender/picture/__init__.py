"""The live picture: the person's texture, kept up to date within the link's bit budget."""
