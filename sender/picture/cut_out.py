"""An unwarped frame with the room taken out, as Y, Cr, Cb and opacity from 0 to 255."""

from functools import cache

import cv2
import numpy as np

from sender.enrolment.segmentation import inpaint_from
from sender.picture.sampling import UnwarpedFrame
from shared.arrays import Floats, Picture, smoothstep
from shared.warp.atlas import turn_mask, turn_weights
from shared.warp.layout import head_space, soft_oval

FADE_SPANS = 0.3, 1.0
"""Beyond the camera's picture, the person fades out between these distances."""
CROWN = (0.0, -0.2), (1.45, 1.3), 0.85
"""A soft oval round the top of an average head: its centre, radii and solid share."""
EDGE_SPANS = 0.08
"""How far colours are continued past the cut's edge, so that it can move without a fringe."""
GAP_SPANS = 0.04
"""An unseen patch that is narrower than about twice this is not guessed."""
WHITE_LUMA = 1.15
"""Teeth and eyes that were not seen yet are guessed this much brighter than the skin."""
WHITE_CHROMA = 134, 122
THROAT, IRIS = np.array([[40.0, 140, 124], [45, 132, 124]])
_INSIDE = smoothstep(140, 230, np.arange(256, dtype=np.float32))


def first_cut_out(frame: UnwarpedFrame, opacity: Picture) -> Floats:
    """What the camera did not see is filled in from its surroundings."""
    seen, beyond = frame.seen > 0.3, frame.beyond()
    known = seen & (_inside(opacity) > 0.5)
    colours = np.where(known[..., None], frame.colours, inpaint_from(frame.colours, known))
    _guess_openings(colours, frame)
    is_cut = seen | (beyond > 0)
    filled = np.where(is_cut, opacity, inpaint_from(np.dstack([opacity] * 2), is_cut)[..., 0])
    # A turned head hides one side, which is taken to be like the other.
    mirrored = filled[:, ::-1] * turn_mask(len(filled)) * max(turn_weights(frame.crop.face))
    filled = np.maximum.reduce([filled, mirrored, _face(frame.span)])
    # Above the eyes, what the camera cut off is rounded as a head is.
    is_crown = (beyond > 0) & (head_space(len(filled))[1] > 0)
    filled *= np.where(is_crown, soft_oval(frame.span, *CROWN), 1)
    return np.dstack([colours, filled * smoothstep(*FADE_SPANS[::-1], beyond)]).astype(np.float32)


def cut_out(frame: UnwarpedFrame, opacity: Picture, held: Floats) -> Floats:
    """Just outside the cut are the colours from inside it, and further out those of `held`."""
    inside, side = _inside(opacity), 2 * round(EDGE_SPANS * frame.span) + 1
    whole = cv2.merge([frame.colours, np.ones_like(opacity)])
    person = cv2.multiply(whole, cv2.merge([inside] * 4), dtype=cv2.CV_32F)
    # The fourth channel sums the weights, so this is a normalised convolution.
    sums = 100 * person + cv2.blur(person, (side, side))
    near = np.ascontiguousarray(sums[..., 3])
    now = mixed(held, sums / cv2.merge([near + 1e-5] * 4), np.minimum(8 * near, 1))
    now[..., 3] = np.maximum(opacity, _face(frame.span))
    return now


def mixed(one: np.ndarray, other: np.ndarray, share: Floats) -> Floats:
    """`share` of the way to `other`, at each texel."""
    return np.asarray(cv2.blendLinear(one, other, 1 - share, share), np.float32)


def _guess_openings(colours: Floats, frame: UnwarpedFrame) -> None:
    """Plain teeth and eyes, behind lips and lids that were shut."""
    span, skin = frame.span, float(colours[..., 0][_face(frame.span) > 0].mean())
    white = np.array([min(WHITE_LUMA * skin, 235), *WHITE_CHROMA])

    # A small gap between seen texels is better filled from them.
    side = 2 * round(GAP_SPANS * span) + 1
    unseen = (1 - frame.seen) * smoothstep(0.6, 0.3, np.asarray(cv2.blur(frame.seen, (side, side))))

    def paint(opening: Floats, inner: Floats, colour: Floats, inner_colour: Floats) -> None:
        guess = colour + (inner_colour - colour) * inner[..., None]
        colours[:] += (guess - colours) * (opening * unseen)[..., None]

    mouth, teeth = (0, -0.785), (0, -0.72)
    paint(
        soft_oval(span, mouth, (0.24, 0.08), 0.8),
        soft_oval(span, teeth, (0.2, 0.06), 0.6),
        THROAT,
        white,
    )
    for x in (-0.35, 0.35):
        eye, iris = (
            soft_oval(span, (x, 0.02), radii, 0.8) for radii in ((0.15, 0.065), (0.07, 0.07))
        )
        paint(eye, iris, white, IRIS)


def _inside(opacity: Picture) -> Floats:
    """Where the colour is the person's alone. The outermost texels are partly the wall's."""
    return np.asarray(cv2.LUT(cv2.erode(opacity, np.ones((3, 3))), _INSIDE), np.float32)


@cache
def _face(span: int) -> Floats:
    """The face is opaque, even where the mesh of a turned head reaches past the cheek."""
    return 255 * soft_oval(span, (0, -0.38), (0.74, 0.98), 0.9)
