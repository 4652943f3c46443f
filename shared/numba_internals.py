"""All that reaches inside numba, which pyproject.toml therefore holds to tried releases.

To try a later one, raise that bound and run tests/facewire/test_start_up.py and test_warming.py.
"""

from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from llvmlite.binding import add_symbol
from numba.core.runtime import _nrt_python


def ignore_failed_writes(dispatcher: Any) -> None:
    """On a full disk numba would fail the call that made it compile."""
    save = dispatcher._cache.save_overload

    def save_if_possible(*arguments: object) -> None:
        with suppress(OSError):
            save(*arguments)

    dispatcher._cache.save_overload = save_if_possible


def load_without_compiler(dispatcher: Any) -> None:
    """numba starts its whole compiler before it reads its cache, which costs 0.2 s and 50 MB.

    Cached code needs little of that. After a miss, the compiler starts itself as usual.
    """
    stored = dispatcher._cache

    def load(signature: Any, context: Any) -> Any:
        _link_allocator()
        _import_array_maths()
        with stored._guard_against_spurious_io_errors():
            return stored._load_overload(signature, context)

    stored.load_overload = load


@cache
def _link_allocator() -> None:
    """The first half of `rtsys.initialize`. The second compiles what cached code has a copy of."""
    for name, address in _nrt_python.c_helpers.items():
        add_symbol(name if name.startswith("_") else f"NRT_{name}", address)


@cache
def _import_array_maths() -> None:
    """Cached code may import this module, which loads scipy.linalg to see if there is a BLAS.

    Told that there is none, it compiles np.convolve and np.correlate as plain loops, and nothing
    else changes. numba's compiler lock is held, so no other thread sees the stand-in.
    """

    def no_blas() -> None:
        raise ImportError

    linalg: Any = import_module("numba.np.linalg")
    usual, linalg.ensure_blas = linalg.ensure_blas, no_blas
    try:
        import_module("numba.np.arraymath")
    finally:
        linalg.ensure_blas = usual
