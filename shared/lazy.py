"""Importing by name, for the tables whose entries load only when chosen."""

from typing import Any


def resolve_name(name: str) -> Any:
    """The object at "package.module:attribute".

    Unlike pkgutil's, this uses `__import__`, which facewire.name_clashes may have redirected.
    """
    module, _, attribute = name.partition(":")
    return getattr(__import__(module, fromlist=[attribute]), attribute)
