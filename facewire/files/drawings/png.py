"""A page as PNG."""

from io import BytesIO

from PIL import Image, ImageDraw, ImageFont

from facewire.files.drawings.page import POINTS_PER_INCH, DrawingPage, Polyline, TextLabel

PIXELS_PER_INCH = 110
SUPERSAMPLING = 3
"""Pillow draws lines and polygons with no antialiasing."""
ANCHORS = {0: "ls", 0.5: "ms", 1: "rs"}


def as_png(page: DrawingPage) -> bytes:
    scale = SUPERSAMPLING * PIXELS_PER_INCH / POINTS_PER_INCH
    image = Image.new("RGB", (round(page.width * scale), round(page.height * scale)), "white")
    pen = ImageDraw.Draw(image)
    for shape in page.shapes:
        if isinstance(shape, TextLabel):
            place = shape.x * scale, shape.y * scale
            font = ImageFont.load_default(shape.size * scale)
            pen.text(place, shape.text, "black", font, ANCHORS[shape.anchor])
            continue
        points = [(x * scale, y * scale) for x, y in shape.points]
        if isinstance(shape, Polyline):
            pen.line(points, shape.colour, round(shape.width * scale))
        else:
            pen.polygon(points, shape.colour)
    image.reduce(SUPERSAMPLING).save(file := BytesIO(), "PNG", dpi=(PIXELS_PER_INCH,) * 2)
    return file.getvalue()
