import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sender.trackers.mirrors.calibration.file import read_calibration
from shared.errors import FacewireError


@pytest.fixture(scope="module")
def clean(golden):
    return (golden / "mirrors-v1.rig.json").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_reads_alike(clean, tmp_path, encoding, line_end):
    path, text = tmp_path / "a.rig.json", clean.replace("\n", line_end)
    path.write_bytes(text.encode(encoding))
    assert read_calibration(path).pack().decode() == clean
    path.write_bytes(text.replace("1241.4483", "1").encode(encoding))
    with pytest.raises(FacewireError, match="line 5: 'focal'"):
        read_calibration(path)


@pytest.mark.parametrize(
    ("right", "slip", "saying"),
    [
        ("1241.4483,", "1241.4483", "line 5: near 'focal', a comma is missing"),
        ("486.5799]", "486.5799],", "line 9: near 'mirror_distances', there is a comma too many"),
        ("1241.4483", "1241,4483", "line 5: near 'focal', a number has a comma"),
        ("1241.4483,", "1241.4483, // mm", "line 5: near 'focal', JSON has no comments"),
        ("1241.4483", "1241.4483mm", "line 5: near 'focal', column 21 is not JSON"),
        ('"focal"', "\u201cfocal\u201d", "line 5: near 'focal', these quotation marks"),
        ('"focal"', "focal", "line 5: near 'focal', a key was expected"),
        ('"focal":', '"focal"', "line 5: near 'focal', a ':' is missing"),
        ('rig",', "rig,", "line 2: near 'format', a quotation mark is missing"),
        ("480]", "480", "line 4: near 'size', a list is not closed"),
        ("}", "", "line 9: near 'mirror_distances', the file ends too soon"),
        ("}", "}}", "line 10: near 'mirror_distances', there is text outside"),
        ("{", "", "line 2: near 'format', there is text outside the braces"),
        ('"centre"', '"center"', "line 6: 'center' is not a key; write 'centre'"),
        ('"format"', '"FORMAT"', "line 2: 'FORMAT' is not a key; write 'format'"),
        ('  "focal": 1241.4483,\n', "", "line 4: 'focal' is missing after this line; add it"),
        ('"centre"', '"focal": 99,\n"centre"', "line 6: 'focal' is also on line 5"),
        ("1241.4483", '"1241"', "line 5: 'focal' has \"1241\" in place of a number"),
        ("1241.4483", "NaN", "line 5: 'focal' has NaN in place of a number"),
        ("1241.4483", "{}", "line 5: 'focal' has {} in place of a number"),
        ("1241.4483", "9" * 5000, "line 5: 'focal' has inf, which is out of range; give 50 to"),
        ("0.03721", "true", "line 7: 'distortion' has true in place"),
        ("720", "720.5", "line 4: 'size' has a fraction"),
        ("720, 480", "720", "line 4: 'size' must be 2 numbers"),
        (", 0.02313248", "", "line 8: 'mirror_normals' must be 2 lists of 3 numbers"),
        ("[0.93241196", "\n[0.5", "line 9: normal 2 of 'mirror_normals' has length 0.617"),
        (" 486.5799", "\n\n-486", "line 11: 'mirror_distances' has -486"),
    ],
    ids=lambda text: text[:20],
)
def test_a_slip_is_refused_by_line(clean, tmp_path, right, slip, saying):
    (path := tmp_path / "a.rig.json").write_text(clean.replace(right, slip), encoding="utf-8")
    with pytest.raises(FacewireError, match=re.escape(f"{path}, {saying}")):
        read_calibration(path)


def test_another_key_is_ignored_with_a_warning(clean, tmp_path, caplog):
    document = {"note": {"focal": ["}", 1]}} | json.loads(clean)
    (path := tmp_path / "a.rig.json").write_text(json.dumps(document, indent=1))
    assert read_calibration(path).pack().decode() == clean
    assert "line 2: 'note' is unknown" in caplog.text


@given(
    place=st.integers(0, 330),
    cut=st.integers(0, 4),
    junk=st.text('[]{}":,\\ \n1e-\x1b', max_size=3),
)
def test_any_edit_reads_or_is_refused_by_line(clean, tmp_path_factory, place, cut, junk):
    path = tmp_path_factory.getbasetemp() / "edited.rig.json"
    path.write_text(clean[:place] + junk + clean[place + cut :])
    try:
        outcome = f"read {read_calibration(path).lens.size}"
    except FacewireError as refusal:
        outcome = str(refusal)
    assert re.search(r"^read |, line \d+: .*; ", outcome)
    assert outcome.isprintable()
