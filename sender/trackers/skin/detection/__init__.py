"""Where in a picture a face might be: by its colour, and then by eigenfaces."""
