"""Videos of a face with a voice, and how much of one a recording holds.

No measure depends on timing, because a busy machine drops frames and plays a file late, and
then one end may hang up before the other's file is through.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import av
import cv2
import numpy as np
from scipy.signal import resample_poly
from scipy.stats import zscore

import facewire
from tests.made_up_sound import babble

FPS = 30
SECONDS = 6
SAMPLE_RATE = 16_000
BLOCK = 640
AUDIBLE_LEVEL = 300
CROP_PIXELS = 32


@dataclass
class Video:
    path: Path

    @cached_property
    def pictures(self):
        with av.open(self.path) as file:
            return [frame.to_ndarray(format="rgb24") for frame in file.decode(video=0)]

    @cached_property
    def sound(self):
        resampler = av.AudioResampler("s16", "mono", SAMPLE_RATE)
        with av.open(self.path) as file:
            frames = [part for frame in file.decode(audio=0) for part in resampler.resample(frame)]
        return np.hstack([frame.to_ndarray()[0] for frame in frames])

    @cached_property
    def spectra(self):
        """Of each audible block of sound, up to 2 kHz and of unit contrast."""
        blocks = self.sound[: len(self.sound) // BLOCK * BLOCK].reshape(-1, BLOCK)
        blocks = blocks[blocks.std(axis=1) > AUDIBLE_LEVEL]
        spectra = np.abs(np.fft.rfft(blocks * np.hanning(BLOCK)))[:, 3 : BLOCK // 8] ** 0.5
        return zscore(spectra, axis=1)

    @cached_property
    def faces(self):
        return list(facewire.faces(self.path))

    @cached_property
    def crops(self):
        """Brows to mouth in each picture with a face, upright, at one size and of unit contrast."""
        crops = []
        for face, picture in zip(self.faces, self.pictures, strict=True):
            if face.found:
                pose, zoom = face.pose, CROP_PIXELS / face.pose.scale
                move = cv2.getRotationMatrix2D((pose.x, pose.y), pose.roll, zoom)
                move[:, 2] += CROP_PIXELS / 2 - pose.x, CROP_PIXELS / 5 - pose.y
                smooth = cv2.GaussianBlur(picture[..., 1], (0, 0), 1 / zoom)
                crop = cv2.warpAffine(smooth, move, (CROP_PIXELS, CROP_PIXELS)).ravel()
                crops.append(zscore(crop))
        return np.array(crops)


def write_clip(path, sample, *, pitch_percent, flipped):
    """The sample forward and then backward, over made-up speech."""
    pictures = Video(sample).pictures
    voice = resample_poly(babble(SECONDS * pitch_percent / 100) / 2, 100, pitch_percent)
    with av.open(path, "w") as file:
        video = file.add_stream("ffv1", FPS, width=192, height=144, pix_fmt="yuv420p")
        audio = file.add_stream("pcm_s16le", SAMPLE_RATE, layout="mono")
        for picture in (pictures + pictures[::-1])[: FPS * SECONDS]:
            picture = np.ascontiguousarray(picture[:, ::-1]) if flipped else picture
            file.mux(video.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))
        speech = av.AudioFrame.from_ndarray(voice.astype(np.int16)[None], "s16", "mono")
        speech.sample_rate, speech.pts = SAMPLE_RATE, 0
        file.mux([*audio.encode(speech), *audio.encode(), *video.encode()])
    return Video(path)


def likeness(shown, sent):
    """Up to 1: how well the faces shown correlate with their best matches among those sent."""
    return np.median((shown.crops @ sent.crops.T).max(axis=1)) / sent.crops.shape[1]


def rolls(video):
    """The least, the median and the most that the head leans, in degrees, without outliers."""
    return np.percentile([face.pose.roll for face in video.faces if face.found], (5, 50, 95))


def voice_likeness(heard, said):
    """As `likeness`, for the spectra."""
    return np.median((heard.spectra @ said.spectra.T).max(axis=1)) / said.spectra.shape[1]
