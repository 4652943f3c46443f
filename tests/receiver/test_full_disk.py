import re
import shutil
from contextlib import closing

import numpy as np
import pytest
from PIL import Image

from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.live.recorder import Recorder
from receiver.outputs.recording import VIDEO_FORMATS, Recording
from shared.errors import FacewireError
from tests.full_disk import small_disk, small_files
from tests.made_up import read_video
from tests.made_up_sound import babble, read_sound

FPS, SAMPLES = 25, 640
NOISE = np.random.default_rng(0).integers(0, 255, (75, 32, 32, 3), np.uint8)
VOICE = babble(3)


def record(path):
    """Gives the recorder, still open, after three seconds."""
    recorder = Recorder(OutputFormat((32, 32), FPS), path, defer_errors=True)
    for number, picture in enumerate(NOISE):
        sound = VOICE[number * SAMPLES : (number + 1) * SAMPLES]
        recorder.show(Instant(number / FPS, picture, None, sound))
    return recorder


@pytest.mark.parametrize("limited", [small_disk, small_files])
@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_recording_stops_with_one_warning_and_what_is_kept_plays(tmp_path, caplog, limited, suffix):
    path = tmp_path / f"a{suffix}"
    with limited(tmp_path, 45_056) as cause:
        recorder = record(path)
        (warning,) = caplog.messages
        assert cause in warning
        with pytest.raises(FacewireError, match="stopped early"):
            recorder.close()
        seconds, sound = len(read_video(path)[0]) / FPS, read_sound(path)
    assert seconds >= 1
    assert float(re.search(r"first ([\d.]+) s", warning)[1]) == pytest.approx(seconds, abs=0.15)
    assert len(sound) / SAMPLES / FPS == pytest.approx(seconds, abs=0.15)


@pytest.mark.parametrize("suffix", VIDEO_FORMATS)
def test_a_video_with_no_room_for_its_index_plays(tmp_path, suffix):
    record(whole := tmp_path / f"whole{suffix}").close()
    with small_files(tmp_path, whole.stat().st_size - 10):
        recorder = record(path := tmp_path / f"a{suffix}")
        with pytest.raises(FacewireError, match="are kept"):
            recorder.close()
    assert len(read_video(path)[0]) >= len(NOISE) - 15


@pytest.mark.parametrize("size", [0, 2000])
@pytest.mark.parametrize("name", ["a.mp4", "a.mkv", "a.webm", "%d.png"])
def test_a_disk_that_is_full_from_the_start_is_left_no_file(tmp_path, name, size):
    with small_files(tmp_path, size), pytest.raises(FacewireError, match="nothing is kept"):
        record(tmp_path / name).close()
    assert not list(tmp_path.iterdir())


def test_every_png_that_is_kept_is_whole(tmp_path):
    with small_disk(tmp_path, 40_960):
        with pytest.raises(FacewireError, match="up to number 10 are kept"):
            record(tmp_path / "%02d.png").close()
        kept = [np.array(Image.open(path)) for path in sorted(tmp_path.iterdir())]
    assert np.array_equal(kept, NOISE[:10])


def test_a_folder_that_goes_away_stops_only_the_recording(tmp_path, caplog):
    recorder = record(tmp_path / "frames/%d.png")
    shutil.rmtree(tmp_path / "frames")
    recorder.show(Instant(3, NOISE[0]))
    assert "drive is still connected" in caplog.text
    with pytest.raises(FacewireError, match="stopped early"):
        recorder.close()


def test_a_recording_that_was_renamed_is_the_one_cut_back(tmp_path):
    path, moved = tmp_path / "a.mp4", tmp_path / "b.mp4"

    def write():
        with closing(Recording(path, FPS)) as recording:
            for number, picture in enumerate(NOISE):
                recording.write(picture, number / FPS)
                if number == 1:
                    path.rename(moved)
                    path.write_text("another file")

    with small_files(tmp_path, 40_000), pytest.raises(FacewireError, match="are kept"):
        write()
    assert path.read_text() == "another file"
    assert len(read_video(moved)[0]) >= FPS
