"""numba's compiler, with a cache that never stops a command from running."""

from collections.abc import Callable
from pathlib import Path
from threading import Lock
from typing import Any

import numba

from shared.cache import writable_cache_folder
from shared.numba_internals import ignore_failed_writes, load_without_compiler

FAST: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
"""Options for the rasterisers' loops."""

_configuring = Lock()


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """`numba.njit`, cached beside the source, else in our cache folder, else not at all."""

    def compiled(function: Callable[..., Any]) -> Any:
        dispatcher = numba.njit(**options)(function)  # noqa: TID251
        # Cached code names its modules, which facewire.name_clashes may have renamed.
        renamed = {name.split(".")[1] for name in (function.__module__, __name__) if "._" in name}
        is_cached = not renamed and _enable_cache(dispatcher, None)
        if not is_cached and (folder := writable_cache_folder()):
            is_cached = _enable_cache(dispatcher, folder / "".join(["numba", *sorted(renamed)]))
        if is_cached:
            ignore_failed_writes(dispatcher)
            load_without_compiler(dispatcher)
        return dispatcher

    return compiled


def _enable_cache(dispatcher: Any, folder: Path | None) -> bool:
    """numba reads its setting only here, so the user's own functions are not affected."""
    with _configuring:
        usual = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder or usual)
        try:
            dispatcher.enable_caching()
        except RuntimeError:  # no folder that numba tries can be written to
            return False
        finally:
            numba.config.CACHE_DIR = usual
    return True
