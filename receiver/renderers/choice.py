"""The renderers that --renderer can name."""

import sys
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from receiver.renderers.scene import Renderer
from shared.errors import FacewireError

if TYPE_CHECKING:
    from receiver.renderers.gl import GLRenderer

GPU_DEVICES = "dri/renderD*", "nvidia0", "dxg"


def _gl() -> "GLRenderer":
    if find_spec("moderngl") is None:  # it has no wheel for Linux on ARM
        raise FacewireError("OpenGL needs 'pip install moderngl'; or use --renderer software")
    from receiver.renderers.gl import GLRenderer

    return GLRenderer()


def _software() -> Renderer:
    # Imported only when wanted: numba costs a hundred megabytes.
    from receiver.renderers.software import SoftwareRenderer

    return SoftwareRenderer()


def _fastest() -> Renderer:
    """OpenGL on a GPU. Emulated on the CPU, it takes three times as long as our own rasteriser."""
    # Even a probe makes Mesa load its software driver, which keeps 90 MB.
    if sys.platform == "linux" and not any(any(Path("/dev").glob(each)) for each in GPU_DEVICES):
        return _software()
    try:
        renderer = _gl()
    except FacewireError:
        return _software()
    if not renderer.emulated:
        return renderer
    renderer.close()
    return _software()


RENDERERS: dict[str, Callable[[], Renderer]] = {
    "auto": _fastest,
    "gl": _gl,
    "software": _software,
}
