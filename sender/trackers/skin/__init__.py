"""The skin tracker: a colour camera, and no model to download."""
