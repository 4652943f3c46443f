"""Sound in, frames of voice out."""
