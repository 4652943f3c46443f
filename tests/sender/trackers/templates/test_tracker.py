from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import facewire
from benchmarks.muscles import films
from benchmarks.muscles.trials import angles_of, controls_of, correlations, tracked
from facewire.feeds.feed import FeedFrame
from facewire.jobs.training import prompt
from facewire.jobs.training.capture import with_prompt_window
from facewire.jobs.training.labels import by_imitation
from protocol.templates import MAGIC, pack_templates, unpack_templates
from sender.sources.frame import Frame
from sender.trackers.templates.tracker import read_templates
from sender.trackers.templates.views import choose_views, normalised
from shared.face import FaceState
from tests.made_up import write_video

SCRIPT = films.full_faces(5, 5, recombined=True)
TRUTH = np.hstack([SCRIPT.activations, SCRIPT.eyes])


@pytest.fixture(scope="module")
def frames():
    return [Frame(n / films.FPS, picture) for n, picture in enumerate(films.pictures(SCRIPT))]


@pytest.fixture
def stored(golden):
    """The built-in head, trained by flow on four full-face expressions."""
    return golden / "templates-v1.fwt"


def assert_followed(faces):
    assert all(face.found for face in faces)
    assert correlations(controls_of(faces), TRUTH)[TRUTH.std(axis=0) > 0.01].mean() > 0.9
    assert (angles_of(faces) - SCRIPT.angles).std(axis=0).max() < 2


def test_a_short_clip_teaches_combinations_that_it_never_showed(tmp_path, frames):
    clip = films.film(films.full_faces(4, 4, recombined=False), tmp_path / "me.mp4")
    done = facewire.train(clip, tmp_path / "me.fwt", tracker="webcam")
    assert (done.method, len(done.views)) == ("flow", 5)
    assert_followed(tracked(tmp_path / "me.fwt", frames)[0])
    first = next(facewire.faces(clip, tracker="templates"))
    assert first.found
    assert len(first.muscles) == len(facewire.MUSCLES)


def test_the_stored_file_still_tracks_in_dimmer_light(stored, frames):
    dimmer = [replace(frame, picture=frame.picture // 2) for frame in frames]
    assert_followed(tracked(stored, dimmer)[0])
    assert pack_templates(read_templates(stored)) == stored.read_bytes()


def test_a_face_that_leaves_is_found_again_elsewhere(stored, frames):
    noise = np.random.default_rng(0).integers(0, 255, frames[0].picture.shape, np.uint8)
    larger = np.roll(frames[0].picture, 80, axis=1).repeat(2, axis=0).repeat(2, axis=1)
    pictures = [frames[0].picture, noise, noise[:1, :1], np.zeros_like(noise), larger]
    faces, _ = tracked(stored, [Frame(n / 5, picture) for n, picture in enumerate(pictures)])
    assert [face.found for face in faces] == [True, False, False, False, True]
    assert faces[-1].points == approx(2 * (faces[0].points + np.array([80, 0])), abs=6)


def test_a_frame_becomes_a_view_only_if_no_view_passes_the_threshold():
    one, other = normalised(np.random.default_rng(0).normal(size=(2, 400)))
    rows = normalised(np.array([one, one + 0.7 * other, one + 2 * other, other]))
    assert choose_views(rows, 0, 0.7) == [0, 2]
    assert choose_views(rows, 0, 0.7, least=3) == [0, 2, 1]


def test_an_imitation_is_matched_to_the_prompt_however_late_it_starts():
    times = np.arange(0, prompt.SECONDS, 0.1)
    made = np.array([prompt.activations_at(time - 2.4) for time in times])
    rough = made / 2 + np.random.default_rng(0).normal(0, 0.03, made.shape)
    assert by_imitation(SimpleNamespace(times=times, fitted=rough)) == approx(made, abs=0.08)
    with pytest.raises(facewire.FacewireError, match="does not follow the prompt"):
        by_imitation(SimpleNamespace(times=times, fitted=rough - made / 2))


def test_the_window_prompts_from_its_own_start_to_its_end(monkeypatch, frames):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    moments = (
        FeedFrame(time, lambda time=time: FaceState(time), picture=frames[0].picture)
        for time in (0, 2, 5, 99)
    )
    assert [frame.face().time for frame in with_prompt_window(moments)] == [0, 3]


def test_a_clip_with_no_face_writes_nothing(tmp_path):
    clip = write_video(tmp_path / "wall.mp4", [np.full((64, 64, 3), (90, 120, 30), np.uint8)] * 3)
    with pytest.raises(facewire.FacewireError, match="a face clearly in 0 frames"):
        facewire.train(clip, tmp_path / "me.fwt")
    assert not (tmp_path / "me.fwt").exists()


def _repacked(**changes):
    return lambda data: pack_templates(replace(unpack_templates(data), **changes))


@pytest.mark.parametrize(
    ("spoil", "saying"),
    [
        (lambda data: b"", "not a templates file"),
        (lambda data: data[:-9], "damaged or cut short"),
        (lambda data: MAGIC + b"\2" + data[8:], "update facewire"),
        (_repacked(regions=[]), "out of range"),
        (_repacked(neutral=np.full((22, 3), np.nan)), "out of range"),
        (_repacked(neutral=np.zeros((22, 3))), "out of range"),
        (_repacked(stages=np.zeros(7)), "out of range"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, stored, spoil, saying):
    (tmp_path / "bad.fwt").write_bytes(spoil(stored.read_bytes()))
    with pytest.raises(facewire.FacewireError, match=saying):
        read_templates(tmp_path / "bad.fwt")
