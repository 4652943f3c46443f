"""What facewire asks of a weak machine: processor, memory and patience."""
