"""Public names, commands, output keys and routes. Only the last two tests need the commit."""

import json
import shutil
from dataclasses import replace

import pytest
from PIL import Image

from tests.release.clips import Video
from tests.release.snapshot import PACKAGES, SNAPSHOT, breaks, examples, golden_digests, snapshot_of

pytestmark = pytest.mark.timeout(600)

PROMISED = json.loads(SNAPSHOT.read_text())


def test_all_that_the_release_made_public_is_still_there(tree, tmp_path):
    broken = breaks(PROMISED["surface"], tree.surface(tmp_path, PROMISED["imports"]))
    if broken:
        pytest.fail("Since the release:\n" + "\n".join(broken), pytrace=False)


def test_the_releases_golden_files_are_unchanged(tree):
    now = golden_digests(tree.source)
    changed = [name for name, digest in PROMISED["golden"].items() if now.get(name) != digest]
    assert not changed, f"changed or gone from tests/golden: {changed}"


@pytest.mark.parametrize(
    ("now", "saying"),
    [
        ({"default": "1", "order": [*"axb"], "names": [*"cba"], "required": [], "more": 1}, None),
        ({"default": "2"}, "f has changed its default from '1' to '2'"),
        ({"order": [*"ba"]}, "f has changed its order from ['a', 'b'] to ['b', 'a']"),
        ({"names": ["a"]}, "f has lost ['b']"),
        ({"required": [*"ab"]}, "f now requires ['b']"),
    ],
)
def test_additions_pass_and_changes_are_named(now, saying):
    was = {"default": "1", "order": [*"ab"], "names": [*"ab"], "required": ["a"]}
    assert breaks({"f": was}, {"f": was | now, "g": {}}) == ([saying] if saying else [])


def test_removals_are_named_once():
    was = {"f": {}, "f(a)": {}, "fg": {}, "g": {"position": 0}}
    saying = ["f is gone", "fg is gone", "g has lost its position, which was 0"]
    assert breaks(was, {"g": {}}) == saying


def test_the_snapshot_is_that_of_the_released_commit(release, tmp_path):
    assert snapshot_of(release, tmp_path) == PROMISED, "run 'python -m tests.release.snapshot'"


def test_extensions_written_from_the_releases_guide_still_run(release, tree, tmp_path, sample_clip):
    """The tracker, codec, avatar, avatar file and output of its CONTRIBUTING.md, in a copy."""
    for package in PACKAGES:
        shutil.copytree(tree.source / package, tmp_path / "copy" / package)
    copy = replace(tree, source=tmp_path / "copy", packages=tmp_path / "copy")
    for example in examples(release.source):
        (copy.source / example["path"]).write_text(example["source"], encoding="utf-8")
        home = copy.source / example["home"]  # a module may have become a package
        home = home / "__init__.py" if home.is_dir() else home.with_suffix(".py")
        with home.open("a", encoding="utf-8") as module:
            module.write(f"\n{example['table']}.update({{{example['entry']}}})\n")
    Image.fromarray(Video(sample_clip).pictures[0]).save(tmp_path / "me.png")

    extended = "--tracker", "still", "--codec", "nod", "--avatar", "me.png", "--seconds", 0.5
    copy.facewire(tmp_path, "track", sample_clip, "-o", "a.fwr", *extended)
    stats = json.loads(copy.facewire(tmp_path, "measure", "a.fwr", "--json"))
    assert stats["frames_received"] == 15 and stats["avatar_bytes"] > 1000
    assert stats["face_bps"] == pytest.approx(9 * 8 * 30, rel=0.1)
    extended = "--avatar", "martian", "--to", "lips", "--size", "64x64", "--seconds", 1
    assert "lips 0." in copy.facewire(
        tmp_path, "mirror", "--source", sample_clip, "--headless", *extended
    )
