"""The picture that the receiver should have: the best guess at what the camera will see next.

On a fast link that is the newest frame. On a thin one a refresh comes late and is shown for long,
so the guess is a running mean of aligned frames, without the objects that are only passing.
"""

import math
from collections import deque

import cv2
import numpy as np

from sender.picture.cut_out import cut_out, first_cut_out, mixed
from sender.picture.face_cover import FaceCoverDetector
from sender.picture.occluders import Objects, OccluderTracker, gross_difference, with_margin
from sender.picture.sampling import UnwarpedFrame, thumbnail_of
from shared.arrays import Floats, Mask, Picture, clamp, smoothstep
from shared.face import FaceState
from shared.warp.atlas import atlas_of, eye_weights, turn_mask, turn_weights

PROMPT_INTERVAL, LATE_INTERVAL = 0.1, 0.3
"""Seconds between refreshes. At the first each shows one frame, and at the second a full mean."""
MEAN_INTERVALS = 2.0
"""Time constant of the running mean, in intervals between refreshes."""
ALIGNED_SHARE = 0.5
"""Of the face's optical flow that is undone. The rest lets a lasting shift through."""
SLANTED_AREA = 0.45, 0.15
"""Between these areas a texel is seen at too steep a slant to be kept for long."""
WAIT_INTERVALS = 0.6
"""How long an object must keep still before it is sent."""
MOVING_OBJECTS_INTERVAL = 0.1
"""With refreshes closer together than this, objects are shown as they move."""
MEDIAN_LEVELS_PER_SECOND = 60.0
"""How fast a doubted usual look moves toward what the camera sees."""
UNDO_SECONDS = 0.5
"""A hand touches the face before it is noticed, so the picture goes back by this long."""


class TargetPicture:
    def __init__(self, frame: UnwarpedFrame, opacity: Picture) -> None:
        self.span, self.time, self._atlas = frame.span, frame.time, atlas_of(frame.span)
        self.texture = first_cut_out(frame, opacity)
        """Y, Cr, Cb and opacity, of a head that faces the camera with its eyes open."""
        self.eyes = [np.zeros((*eye.mask.shape[:2], 3), np.float32) for eye in self._atlas.eyes]
        self.turns = [np.zeros((self._atlas.side // 4,) * 2, np.float32) for _ in range(2)]
        self._usual, self._times_seen = self.texture, frame.seen.copy()
        self._recent = deque([(self.time, self._usual)])
        self._occluders = OccluderTracker(thumbnail_of(self.texture))
        self._cover = FaceCoverDetector(thumbnail_of(self.texture), frame.crop.face.pose.yaw)
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
        self._flow.setFinestScale(1)
        self._flow.setVariationalRefinementIterations(0)  # the flow is blurred anyway

    def add(self, frame: UnwarpedFrame, opacity: Picture, interval: float) -> None:
        """`interval` is the seconds between refreshes."""
        seconds, self.time = abs(frame.time - self.time), frame.time
        lateness = clamp((interval - PROMPT_INTERVAL) / (LATE_INTERVAL - PROMPT_INTERVAL), 0, 1)
        now, seen = cut_out(frame, opacity, self.texture), frame.seen.copy()
        wait = WAIT_INTERVALS * interval * (interval >= MOVING_OBJECTS_INTERVAL)
        usual, yaw = thumbnail_of(self._usual), frame.crop.face.pose.yaw
        if wait and self._cover(thumbnail_of(now), usual, thumbnail_of(seen) > 0.5, yaw, seconds):
            self.texture = self._usual = self._recent[0][1]
            self._recent = deque([self._recent[0]])
            return
        self._take_turns(now, seen, frame.crop.face)
        seen *= 1 - lateness * smoothstep(*SLANTED_AREA, frame.area)
        # What was only guessed so far gives way at once, and is no part of the usual look.
        self._times_seen += seen
        guessed = seen / np.maximum(self._times_seen, 1e-3)
        self._usual = mixed(self._usual, now, guessed * (guessed > 0.6) * seen)
        small, is_seen = thumbnail_of(now), thumbnail_of(seen) > 0.5
        # An object is taken whole and at once: a mean would make it see-through.
        is_new = with_margin(gross_difference(small, thumbnail_of(self.texture), is_seen))
        self._take_eyes(now, seen, frame.crop.face, 1 - self._enlarged(is_new), lateness)
        if lateness:
            share = -math.expm1(-seconds / (MEAN_INTERVALS * interval * lateness))
            new = self._enlarged(is_new)
            now = self._aligned(now, seen, ALIGNED_SHARE * lateness * self._atlas.face * (1 - new))
            seen *= np.maximum(np.maximum(share, new), guessed)
        self.texture = mixed(self.texture, now, seen)
        objects = self._occluders(small, thumbnail_of(self._usual), is_seen, seconds, wait)
        self._leave_out(objects, now, seconds * frame.seen)
        self._recent.append((self.time, self._usual))
        undo = UNDO_SECONDS if wait else 0.0
        while len(self._recent) > 1 and abs(self.time - self._recent[1][0]) >= undo:
            self._recent.popleft()

    def _leave_out(self, objects: Objects, now: Floats, seconds_seen: Floats) -> None:
        """Puts the usual look in place of moving objects, and keeps that look free of all."""
        if objects.moving.any():
            # A running median by bounded steps, in case the usual look is what is wrong.
            step = MEDIAN_LEVELS_PER_SECOND * seconds_seen * self._enlarged(objects.doubt)
            limit = step[..., None] * np.array([1, 0.5, 0.5, 3], np.float32)
            self._usual = self._usual + np.clip(now - self._usual, -limit, limit)
            self.texture = mixed(self.texture, self._usual, self._enlarged(objects.moving))
        passing = (objects.moving | objects.still) & ~objects.lasting
        if passing.any():
            self._usual = mixed(self.texture, self._usual, self._enlarged(passing))
        else:
            self._usual = self.texture

    def _take_turns(self, now: Floats, seen: Floats, face: FaceState) -> None:
        """Moves what a turn does to the outline from `now` into that turn's view."""
        for view, weight in zip(self.turns, turn_weights(face), strict=True):
            if weight:
                share = weight * turn_mask(len(view))
                error = _resized(now[..., 3] - self.texture[..., 3], view.shape) - share * view
                view += error * share * _resized(seen, view.shape)
                now[..., 3] = np.clip(now[..., 3] - _resized(share * view, seen.shape), 0, 255)

    def _take_eyes(
        self, now: Floats, seen: Floats, face: FaceState, clear: Floats, lateness: float
    ) -> None:
        """Likewise for shut eyes, where they are `clear` of objects."""
        for eye, view, weight in zip(self._atlas.eyes, self.eyes, eye_weights(face), strict=True):
            if weight:
                share, here = weight * eye.mask, now[eye.shows][..., :3]
                error = here - self.texture[eye.shows][..., :3] - share * view
                view += error * share * (seen * clear)[eye.shows][..., None]
                here -= share * view
                seen[eye.shows] *= 1 - lateness * np.minimum(4 * share[..., 0], 1)

    def _aligned(self, now: Floats, seen: Floats, share: Floats) -> Floats:
        """The mesh slips a little on the face. Bytes are better spent on detail than on that."""
        x, y, width, height = cv2.boundingRect((self._atlas.face > 0).astype(np.uint8))
        box = np.s_[y : y + height, x : x + width]
        held = self.texture[box][..., 0]
        luma = np.where(seen[box] > 0.3, now[box][..., 0], held)
        start = np.zeros((height, width, 2), np.float32)
        flow = self._flow.calc(cv2.convertScaleAbs(held), cv2.convertScaleAbs(luma), start)
        places = cv2.GaussianBlur(flow, (0, 0), self.span / 40) * share[box][..., None]
        places[..., 0] += np.arange(x, x + width)
        places[..., 1] += np.arange(y, y + height)[:, None]
        now[box] = cv2.remap(now, places[..., 0], places[..., 1], cv2.INTER_CUBIC)
        return now

    def _enlarged(self, mask: Mask | Floats) -> Floats:
        return _resized(cv2.blur(mask.astype(np.float32), (3, 3)), (self._atlas.side,) * 2)


def _resized(plane: np.ndarray, size: tuple[int, ...]) -> Floats:
    method = cv2.INTER_AREA if size[0] < len(plane) else cv2.INTER_LINEAR
    return np.asarray(cv2.resize(plane, size, interpolation=method), np.float32)
