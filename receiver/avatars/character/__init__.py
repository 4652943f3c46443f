"""A VRM or glTF model as an avatar."""
