"""Drawing with no GPU."""

from receiver.renderers.software.renderer import SoftwareRenderer

__all__ = ["SoftwareRenderer"]
