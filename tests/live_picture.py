"""A live picture made from still images, and decoded as a receiver would."""

from dataclasses import replace

import numpy as np

from protocol.avatar.live import LiveDecoder
from protocol.avatar.views import Avatar
from protocol.compact.encoder import key_frame_numbers
from protocol.compact.values import state_of
from receiver.avatars.live_face import as_filmed
from sender.enrolment.face_image import FaceImage
from sender.picture.demand import PictureDemand
from sender.picture.live_picture import LivePicture
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker

FPS = 10


def face_image_of(picture):
    return FaceImage(picture, WebcamTracker().track(Frame(0.0, picture)))


def as_received(face):
    return state_of(key_frame_numbers(face), face.picture)


def box(image, left, above, right, below):
    """Slices of the picture, from eye spans."""
    (x0, y0), (x1, y1) = np.maximum(image.box_round_face(left, above, right, below), 0).astype(int)
    return np.s_[y0:y1, x0:x1]


def painted(image, where, colour):
    picture = image.picture.copy()
    picture[where] = colour
    return FaceImage(picture, image.face)


class LiveDriver:
    def __init__(self, models, *rates):
        self.rates, self.frames = list(rates), 0
        self._picture, self._decoders = LivePicture(models), [LiveDecoder() for _ in rates]
        self.refreshes, self.textures = [[] for _ in rates], [None for _ in rates]

    def shows(self, image, seconds):
        for _ in range(round(FPS * seconds)):
            time, self.frames = self.frames / FPS, self.frames + 1
            demands = {number: PictureDemand(rate) for number, rate in enumerate(self.rates)}
            face = replace(image.face, time=time)
            for made in self._picture.add_frame(lambda: image.picture, face, time, demands):
                to, refresh, held = made.participant, made.refresh, made.texture
                self.refreshes[to].append(refresh)
                self.textures[to] = self._decoders[to](refresh.pack(), time)
                assert np.array_equal(self.textures[to].planes, held.planes)
        return self

    def bytes_to(self, receiver=0):
        return sum(len(each.pack()) for each in self.refreshes[receiver])

    def drawn(self, image, receiver=0):
        return as_filmed(Avatar(live=self.textures[receiver]), as_received(image.face))

    def error(self, image, where=None, receiver=0):
        """Mean levels from `image`, by default over the face."""
        where = where or box(image, 0.6, 0.4, 0.6, 1.1)
        return np.abs(self.drawn(image, receiver)[where] - image.picture[where].astype(int)).mean()
