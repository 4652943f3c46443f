"""Avatars that animation parameters drive: the built-in heads, a portrait, or a glTF model."""
