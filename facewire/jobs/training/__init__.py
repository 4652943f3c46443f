"""`facewire train`: collects frames, labels them with muscle activations, and writes templates."""
