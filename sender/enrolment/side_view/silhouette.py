"""The contour of a head in profile: person segmentation, refined by GrabCut."""

from pathlib import Path

import cv2
import numpy as np

from sender.enrolment.segmentation import PersonSegmenter
from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.detector import FaceDetector
from shared.arrays import Floats, Picture

CROP_PIXELS = 448
GRABCUT_BAND_PIXELS = 29
"""Width of the band that GrabCut relabels, since the network rounds off noses and lips."""


def silhouette(picture: Picture, models: Path) -> Floats:
    """Points about a pixel apart, clockwise round the person, in the pixels of `picture`."""
    height, width = picture.shape[:2]
    crop = Crop(width / 2, height / 2, max(width, height))
    if faces := FaceDetector.near(models)(picture) or FaceDetector.far(models)(picture):
        face = max(faces, key=lambda each: each.side)
        crop = Crop(face.x, face.y, 1.3 * face.side)
    head = np.asarray(np.rint(255 * crop.cut(picture, CROP_PIXELS)), np.uint8)
    person = (PersonSegmenter(models).probabilities(head) > 0.5).astype(np.uint8)
    band = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (GRABCUT_BAND_PIXELS, GRABCUT_BAND_PIXELS))
    inside, outside = cv2.erode(person, band) > 0, cv2.dilate(person, band) == 0
    if not (inside.any() and outside.any()):
        return np.zeros((0, 2))
    labels = np.select(
        [inside, outside, person > 0], [cv2.GC_FGD, cv2.GC_BGD, cv2.GC_PR_FGD], cv2.GC_PR_BGD
    ).astype(np.uint8)
    cv2.setRNGSeed(0)
    colours = np.zeros((1, 65)), np.zeros((1, 65))
    cv2.grabCut(head, labels, (0, 0, 0, 0), *colours, 2, cv2.GC_INIT_WITH_MASK)
    mask = cv2.medianBlur(np.isin(labels, [cv2.GC_FGD, cv2.GC_PR_FGD]).astype(np.uint8), 3)
    edges, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)
    edge = max(edges, key=cv2.contourArea)[::-1, 0]
    return crop.to_picture((edge + 0.5) / CROP_PIXELS)
