"""Enrolling, remembering and using avatars, as users do."""

import os
import shutil
from dataclasses import replace

import cv2
import numpy as np
import pytest
from PIL import Image

import facewire
from facewire.files.avatars import AvatarCache, read_avatar
from facewire.files.takes import TakeReader
from protocol.avatar.decoder import AvatarDecoder
from receiver.animation.parameters import REST
from receiver.avatars.live_face import as_filmed
from sender.enrolment.face_image import FaceImage
from tests.live_picture import as_received, box
from tests.made_up import GAPE, expression, read_video, write_video

ORIENTATION, TURNED = 274, 6
HERE = ("--host", "127.0.0.1", "--headless", "--size", "64x64")


def worn_in(take):
    return list(TakeReader(take).states_with_avatars())[-1][1]


@pytest.mark.parametrize("suffix", ["jpg", "png", "webp", "avif", "heic"])
def test_a_photo_from_a_phone_on_its_side(tmp_path, photograph, golden, suffix):
    photo = tmp_path / f"é photo.{suffix}"
    if suffix == "heic":  # nothing that facewire installs can write one
        shutil.copy(golden.with_name("pictures") / "turned.heic", photo)
    else:
        tags = Image.Exif()
        tags[ORIENTATION] = TURNED
        Image.fromarray(np.rot90(photograph(REST))).save(photo, exif=tags)
    done = facewire.enrol(photo, tmp_path / "me.fwa")
    assert done.size == (tmp_path / "me.fwa").stat().st_size < 6000
    portrait = read_avatar(tmp_path / "me.fwa").portrait
    assert portrait.face.pose.roll == pytest.approx(0, abs=3)
    assert AvatarCache.own().find(portrait.digest)
    texture = AvatarDecoder()(read_avatar(tmp_path / "me.fwa")).portrait.texture
    red, _, blue, _ = texture[texture.shape[0] // 2, texture.shape[1] // 2]
    assert red > blue + 30


def test_a_profile_sets_the_depth(cli, tmp_path, photograph, side_view):
    Image.fromarray(side_view).save(tmp_path / "side.png")
    for name, yaw in (("front", 0), ("aside", 50)):
        Image.fromarray(photograph(expression(angles=(yaw, 0, 0)), (640, 640))).save(
            tmp_path / f"{name}.png"
        )
    facewire.enrol(tmp_path / "front.png", tmp_path / "a.fwa")
    cli("enrol", "front.png", "-o", "b.fwa", "--profile", "side.png").ends()
    plain, deep = (read_avatar(tmp_path / f"{name}.fwa").portrait for name in "ab")
    assert np.array_equal(plain.face.mesh, deep.face.mesh)
    assert not np.array_equal(plain.face.neutral[:, 2], deep.face.neutral[:, 2])
    cli("enrol", "aside.png", "-o", "c.fwa").fails("turned aside")


def test_no_face_and_a_damaged_avatar_get_one_line(cli, tmp_path, golden, short_take):
    Image.new("RGB", (200, 200)).save(tmp_path / "wall.png")
    cli("enrol", "wall.png", "-o", "a.fwa").fails("no face was found")
    assert not (tmp_path / "a.fwa").exists()
    (tmp_path / "cut.fwa").write_bytes((golden / "avatar-v1.fwa").read_bytes()[:3000])
    cli("render", short_take, "-o", "a.mp4", "--avatar", "cut.fwa").fails("cut short")


def test_a_version_1_compact_take_still_plays_whole(tmp_path, golden, photograph):
    take = golden / "take-v1-compact.fwr"
    faces = list(facewire.faces(take))
    assert faces[68].points[20] == pytest.approx([200.28, 299.43], abs=0.01)
    assert (faces[68].lip_gap, faces[98].closure_left) == pytest.approx((0.227, 1), abs=0.001)
    assert facewire.render(take, tmp_path / "a.mp4", size=(400, 400)) == 130
    face = np.s_[140:320, 140:260]
    drawn = read_video(tmp_path / "a.mp4")[1][68][face]
    assert cv2.PSNR(drawn, photograph(GAPE)[face]) > cv2.PSNR(drawn, photograph(REST)[face]) + 3


@pytest.mark.parametrize("codec", ["compact", "classic"])
def test_a_take_with_a_portrait_looks_like_the_real_person(tmp_path, sample_clip, codec):
    options = {"codec": codec, "picture": "portrait", "background": "keep", "seconds": 2}
    facewire.track(sample_clip, tmp_path / "a.fwr", **options)
    source = read_video(sample_clip)[1][:60]
    size = source[0].shape[1::-1]
    facewire.render(tmp_path / "a.fwr", tmp_path / "a.mp4", size=size)
    faces = list(facewire.faces(tmp_path / "a.mp4"))
    true = list(facewire.faces(sample_clip, seconds=2))
    misses = [
        np.linalg.norm(ours.points / ours.picture - theirs.points / theirs.picture, axis=1).mean()
        for ours, theirs in zip(faces, true, strict=True)
    ]
    assert np.mean(misses) < 0.02


def test_a_take_s_live_picture_follows_the_real_person_and_can_be_sent_on(tmp_path, sample_clip):
    facewire.track(sample_clip, tmp_path / "a.fwr", background="keep", seconds=1)
    facewire.track(tmp_path / "a.fwr", tmp_path / "b.fwr")
    facewire.track(tmp_path / "a.fwr", tmp_path / "c.fwr", picture="portrait")
    first, again, portrait = (worn_in(tmp_path / f"{name}.fwr") for name in "abc")
    assert first.live and first.room and not first.best
    assert again.live and not again.room
    assert portrait.portrait and not portrait.live
    assert 2000 < facewire.measure(tmp_path / "a.fwr").avatar_bytes < 8000
    true = list(facewire.faces(sample_clip, seconds=1))[-1]
    camera = cv2.resize(read_video(sample_clip)[1][29], true.picture)
    where = box(FaceImage(camera, true), 0.6, 0.4, 0.6, 1.1)
    for avatar in (first, again):
        assert cv2.PSNR(as_filmed(avatar, as_received(true))[where], camera[where]) > 22


def test_an_unknown_picture_and_a_slightly_turned_photo_get_one_line(tmp_path, photograph):
    Image.fromarray(photograph(expression(angles=(20, 0, 0)))).save(tmp_path / "a.png")
    with pytest.raises(facewire.FacewireError, match="turned aside; give a view from the front"):
        facewire.enrol(tmp_path / "a.png", tmp_path / "a.fwa")
    with pytest.raises(facewire.FacewireError, match="live, portrait"):
        facewire.track(tmp_path / "a.png", tmp_path / "a.fwr", picture="video")
    assert [path.name for path in tmp_path.iterdir()] == ["a.png"]


def test_the_built_in_head_and_a_plain_background_give_nothing_away(tmp_path, golden, photograph):
    video = write_video(tmp_path / "a.mp4", [photograph(REST)] * 5)
    facewire.track(video, tmp_path / "head.fwr", avatar="head")
    assert facewire.measure(tmp_path / "head.fwr").avatar_bytes == 0
    for background in ("plain", "keep"):
        take = tmp_path / f"{background}.fwr"
        facewire.track(video, take, avatar=golden / "avatar-v1.fwa", background=background)
        assert (worn_in(take).room is None) == (background == "plain")


def test_a_second_call_starts_sharp_and_its_take_stands_alone(cli, tmp_path, photograph):
    write_video(tmp_path / "a.mp4", [photograph(REST)] * 75)
    costs = []
    for name in ("first", "second"):
        receiver = cli("receive", *HERE, "--record", f"{name}.fwr", FACEWIRE_DATA="theirs")
        options = "--source", "a.mp4", "--picture", "portrait", "--stats", f"{name}.json"
        sender = cli("send", receiver.first_line(), *options)
        costs.append(sender.ends().stats(f"{name}.json")["avatar_bytes"])
        receiver.ends()
    assert costs[1] < 100 < 3000 < costs[0]
    first, second = (worn_in(tmp_path / f"{name}.fwr").portrait for name in ("first", "second"))
    assert first.digest == second.digest


def test_a_shelf_keeps_the_newest_privately_and_trusts_no_name(tmp_path, avatar):
    shelf = AvatarCache(tmp_path / "shelf", 2)
    people = [
        replace(avatar, portrait=replace(avatar.portrait, outline=avatar.portrait.outline[n:]))
        for n in range(3)
    ]
    for age, person in enumerate(people):
        shelf.keep(person)
        os.utime(shelf.folder / f"{person.portrait.digest.hex()}.fwa", (age, age))
    kept = shelf.newest_first()
    assert [each.portrait.digest for each in kept] == [p.portrait.digest for p in people[:0:-1]]
    assert not any(each.room for each in kept)
    newest, older = shelf.files()
    assert os.name == "nt" or newest.stat().st_mode & 0o77 == 0
    shutil.copy(newest, older)
    assert shelf.find(people[1].portrait.digest) is None


def test_a_shelf_that_cannot_be_written_is_done_without(tmp_path, avatar, caplog):
    (tmp_path / "file").touch()
    AvatarCache(tmp_path / "file/shelf", 2).keep(avatar)
    assert "not remembered" in caplog.text
