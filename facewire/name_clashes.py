"""Lets a program have its own modules called sender, receiver, protocol or shared.

Those are also our top-level packages. Where the program's module takes the name, ours is loaded
as `facewire._NAME`, and our modules get an `__import__` that looks there. The program's own
imports are untouched, and with no clash nothing is changed.
"""

import builtins
import sys
from collections.abc import Callable, Mapping, Sequence
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

PACKAGES = ("shared", "protocol", "sender", "receiver")
ROOT = Path(__file__).resolve().parent.parent


def avoid_name_clashes() -> Callable[..., ModuleType]:
    """Call it before any of our modules is imported. Gives the `__import__` that they will use."""
    taken = [name for name in PACKAGES if _is_taken(name)]
    finder = _PackageFinder({name: f"facewire._{name}" for name in taken})
    if taken:
        sys.meta_path.insert(0, finder)
    for name in PACKAGES:
        if name not in taken and _source_of(name).is_file():
            __import__(name)  # so that a later change of folder or path cannot take the name
    return finder.import_ours


def _source_of(package: str) -> Path:
    return ROOT / package / "__init__.py"


def _is_taken(name: str) -> bool:
    if name in sys.modules:
        found = getattr(sys.modules[name], "__file__", None)
    else:
        found = spec.origin if (spec := find_spec(name)) else None
    ours = _source_of(name)
    return ours.is_file() and (found is None or Path(found).resolve() != ours.resolve())


class _PackageFinder:
    def __init__(self, renamed: Mapping[str, str]) -> None:
        self._renamed = renamed
        self._builtins = vars(builtins) | {"__import__": self.import_ours}
        self._ours = {"facewire", *PACKAGES} - renamed.keys()

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name.partition(".")[0] not in self._ours:
            return None
        if name in self._renamed.values():
            spec = spec_from_file_location(name, _source_of(name.removeprefix("facewire._")))
        else:
            spec = PathFinder.find_spec(name, path or [str(ROOT)])
        if spec and spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _PackageLoader(name, spec.origin, self._builtins)
        return spec

    def import_ours(
        self,
        name: str,
        globals: Mapping[str, object] | None = None,
        locals: Mapping[str, object] | None = None,
        fromlist: Sequence[str] | None = (),
        level: int = 0,
    ) -> ModuleType:
        package, dot, rest = name.partition(".")
        if level or package not in self._renamed:
            return __import__(name, globals, locals, fromlist or (), level)
        module = __import__(self._renamed[package] + dot + rest, fromlist=fromlist or ())
        return module if fromlist else sys.modules[self._renamed[package]]


class _PackageLoader(SourceFileLoader):
    def __init__(self, name: str, path: str, builtins: Mapping[str, object]) -> None:
        super().__init__(name, path)
        self._builtins = builtins

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__builtins__"] = self._builtins
        super().exec_module(module)
