"""A page as SVG."""

from html import escape

from facewire.files.drawings.page import DrawingPage, FilledPolygon, Polyline, TextLabel

ANCHORS = {0: "start", 0.5: "middle", 1: "end"}


def as_svg(page: DrawingPage) -> bytes:
    lines = [
        '<?xml version="1.0" encoding="utf-8"?>',
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {page.width:g} {page.height:g}" '
        f'width="{page.width:g}pt" height="{page.height:g}pt" font-family="Helvetica, sans-serif">',
        '<rect width="100%" height="100%" fill="white"/>',
        *map(_element, page.shapes),
        "</svg>\n",
    ]
    return "\n".join(lines).encode()


def _element(shape: FilledPolygon | Polyline | TextLabel) -> str:
    if isinstance(shape, TextLabel):
        return (
            f'<text x="{shape.x:.3f}" y="{shape.y:.3f}" font-size="{shape.size:g}" '
            f'text-anchor="{ANCHORS[shape.anchor]}">{escape(shape.text)}</text>'
        )
    points = " ".join(f"{x:.3f},{y:.3f}" for x, y in shape.points)
    if isinstance(shape, Polyline):
        stroke = f'stroke="{shape.colour}" stroke-width="{shape.width:g}"'
        return f'<polyline points="{points}" fill="none" {stroke}/>'
    return f'<polygon points="{points}" fill="{shape.colour}"/>'
