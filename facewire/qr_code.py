"""QR codes, for opening a link on a phone."""

import segno


def qr_rows(text: str) -> list[list[bool]]:
    """True for a dark module. Whoever draws it must add a light quiet zone."""
    return [[bool(module) for module in row] for row in segno.make_qr(text).matrix]
