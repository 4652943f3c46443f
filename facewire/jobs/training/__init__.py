"""`facewire train`: a sitting, its activations by one method or another, and the file."""
