"""What docs/install.md promises of a system for which a package has no wheel."""

import sys

import pytest

import facewire


def test_without_litert_the_skin_tracker_stands_in(monkeypatch, caplog, tmp_path, sample_clip):
    monkeypatch.setitem(sys.modules, "ai_edge_litert", None)
    faces = list(facewire.faces(sample_clip, seconds=0.3))
    assert faces[-1].found and faces[-1].mesh is None
    assert "--tracker skin" in caplog.text
    with pytest.raises(facewire.FacewireError, match="need ai-edge-litert"):
        facewire.enrol(sample_clip, tmp_path / "me.fwa")


def test_without_moderngl_opengl_is_refused_with_the_cure(monkeypatch, tmp_path, short_take):
    monkeypatch.setitem(sys.modules, "moderngl", None)
    with pytest.raises(facewire.FacewireError, match="pip install moderngl"):
        facewire.render(short_take, tmp_path / "out.mp4", renderer="gl")
