"""The error that is shown to users, and making untrusted text safe to show."""

from urllib.parse import urlsplit


class FacewireError(Exception):
    """Something the user can fix. The message is one line with the cause and the cure."""


def printable(text: str, limit: int = 200) -> str:
    """`text` on one line, with nothing that a terminal would act on."""
    shown = "".join(char if char.isprintable() else "?" for char in text[:limit])
    return shown + "..." if len(text) > limit else shown


def without_secrets(url: str) -> str:
    try:
        parts = urlsplit(url if "://" in url else f"//{url}")
    except ValueError:
        return "an address that is not valid"
    scheme = f"{parts.scheme}://" if parts.scheme else ""
    return f"{scheme}{parts.netloc.rpartition('@')[2]}{parts.path}"
