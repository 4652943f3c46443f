"""Makes the live picture for every receiver, each at its own rate, from one camera's frames."""

from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from protocol.avatar.live import LiveTexture
from protocol.avatar.views import Background
from protocol.session.inputs import LocalRefresh, LocalTextureOffer
from sender.enrolment.face_image import FaceImage
from sender.enrolment.portraits import background_of
from sender.enrolment.segmentation import PersonSegmenter
from sender.picture.black_bars import BarFinder
from sender.picture.demand import PictureDemand
from sender.picture.sampling import CameraFrame, Matting, UnwarpedFrame
from sender.picture.stream import LiveStream
from sender.picture.target import TargetPicture
from shared.arrays import Picture
from shared.face import FaceState
from shared.warp import raster, unwarp
from shared.warp.layout import ShoulderFilter

SAMPLE_SECONDS = 0.3
"""The longest between two frames that go into the target, when refreshes are rarer than that."""
MOST_REFRESHES_PER_SECOND = 30
"""To all receivers together."""


class LivePicture:
    def __init__(self, models: Path, remembered: Sequence[LiveTexture] = ()) -> None:
        self._remembered = remembered
        self._kept: dict[int, deque[LiveTexture]] = {}
        self._segmenter = PersonSegmenter(models)
        self._matting, self._bars, self._shoulders = (
            Matting(self._segmenter),
            BarFinder(),
            ShoulderFilter(),
        )
        self._streams: dict[int, LiveStream] = {}
        self._targets: dict[int, TargetPicture] = {}
        raster.warm_up()
        unwarp.warm_up()

    @property
    def kept(self) -> list[LiveTexture]:
        """For each receiver the last two that were marked, one of which it will remember."""
        return [texture for each in self._kept.values() for texture in each]

    def background(self, picture: Picture) -> Background:
        """The room, for someone who asks to send it."""
        return background_of(picture, self._segmenter)

    def add_frame(
        self,
        picture: Callable[[], Picture],
        face: FaceState,
        stamp: float,
        demands: Mapping[int, PictureDemand],
    ) -> Iterator[LocalRefresh | LocalTextureOffer]:
        """`stamp` is the frame's time on the clock of the motion frames. Frames may be skipped."""
        going_on = {(each, stream.chain): stream for each, stream in self._streams.items()}
        self._streams = {
            each: going_on.get((each, demand.chain)) or LiveStream(demand.chain)
            for each, demand in demands.items()
        }
        if face.mesh is None:
            return
        for each, stream in self._streams.items():
            stream.take_answer(demands[each].held)
        shoulders = self._shoulders(face.pose, face.time)
        shortest = len(demands) / MOST_REFRESHES_PER_SECOND
        intervals = {each: max(demand.interval, shortest) for each, demand in demands.items()}
        spans = {
            each: self._streams[each].span_for(demands[each], face.pose.scale) for each in demands
        }
        self._targets = {
            span: each for span, each in self._targets.items() if span in spans.values()
        }
        for span in set(spans.values()):
            receivers = [each for each in demands if spans[each] == span]
            due = [
                each
                for each in receivers
                if self._streams[each].is_due(demands[each], face.time, intervals[each])
            ]
            target = self._targets.get(span)
            if not due and target and abs(face.time - target.time) < SAMPLE_SECONDS:
                continue
            image = FaceImage(picture(), face)
            frame = UnwarpedFrame(CameraFrame(image, shoulders, bars := self._bars(image)), span)
            if target:
                target.add(frame, self._matting(frame), min(intervals[each] for each in receivers))
            else:
                target = self._targets[span] = TargetPicture(frame, self._matting(frame))
            for each in due:
                stream, rate = self._streams[each], demands[each].planned_rate
                if names := stream.offer(self._remembered, target, demands[each]):
                    yield LocalTextureOffer(each, names)
                elif refresh := stream.refresh(target, rate, intervals[each], stamp, bars):
                    assert stream.texture
                    if refresh.is_kept and demands[each].refreshes_taken is not None:
                        self._kept.setdefault(each, deque(maxlen=2)).append(stream.texture)
                    yield LocalRefresh(each, refresh, stream.texture, stream.chain)
