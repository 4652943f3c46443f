import re
import shutil
from pathlib import Path

from tests.made_up import read_video


def test_the_examples_of_the_python_page_run(tmp_path, monkeypatch, capsys, sample_clip):
    page = (Path(__file__).parents[3] / "docs/python.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    shutil.copy(sample_clip, "clip.mp4")
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, {})
    assert len(read_video("face.mp4")[0]) == 120
    assert len(read_video("call.mp4")[0]) > 10
    assert re.search(r"\d ms from capture to picture", capsys.readouterr().out)
