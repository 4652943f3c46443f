"""Pages as PDF 1.4. Pillow's PDFs hold only bitmaps, and a calibration board needs exact edges."""

from PIL import ImageColor, ImageFont

from facewire.files.drawings.page import DrawingPage, FilledPolygon, Polyline, TextLabel

FIRST_PAGE = 4
"""Its object number. The catalogue, the page tree and the font come before."""
MEASURING_SIZE = 1000
"""Pixels, at which a font's rounding of widths no longer matters."""


def as_pdf(*pages: DrawingPage) -> bytes:
    kids = " ".join(f"{FIRST_PAGE + 2 * number} 0 R" for number in range(len(pages)))
    objects = [
        "<< /Type /Catalog /Pages 2 0 R >>",
        f"<< /Type /Pages /Kids [ {kids} ] /Count {len(pages)} >>",
        "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>",
    ]
    for page in pages:
        flip = f"1 0 0 -1 0 {page.height:.3f} cm 1 j"
        content = "\n".join([flip, *map(_operators, page.shapes)])
        objects += [
            f"<< /Type /Page /Parent 2 0 R /MediaBox [ 0 0 {page.width:.3f} {page.height:.3f} ] "
            f"/Resources << /Font << /F 3 0 R >> >> /Contents {len(objects) + 2} 0 R >>",
            f"<< /Length {len(content)} >>\nstream\n{content}\nendstream",
        ]
    body, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, each in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{each}\nendobj\n"
    trailer = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(body)}\n"
    return f"{body}{table}{trailer}%%EOF\n".encode("ascii")


def _operators(shape: FilledPolygon | Polyline | TextLabel) -> str:
    if isinstance(shape, TextLabel):
        # Pillow's own font is nearly as wide as Helvetica, which every PDF reader has.
        ems = ImageFont.load_default(MEASURING_SIZE).getlength(shape.text) / MEASURING_SIZE
        left, text = shape.x - shape.anchor * ems * shape.size, shape.text.encode("ascii").hex()
        return f"0 g BT /F {shape.size:g} Tf 1 0 0 -1 {left:.3f} {shape.y:.3f} Tm <{text}> Tj ET"
    colour = " ".join(f"{level / 255:.3f}" for level in ImageColor.getrgb(shape.colour))
    first, *others = (f"{x:.3f} {y:.3f}" for x, y in shape.points)
    path = "\n".join([f"{first} m", *(f"{point} l" for point in others)])
    if isinstance(shape, Polyline):
        return f"{colour} RG {shape.width:g} w {path} S"
    return f"{colour} rg {path} f"
