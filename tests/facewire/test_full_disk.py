import pytest

import facewire
from facewire.files.takes import TakeReader, TakeWriter
from protocol.stream import Channel
from shared.errors import FacewireError
from tests.full_disk import limit_files_of, small_disk, small_files
from tests.made_up import read_video

SMALL = "--host", "127.0.0.1", "--headless", "--size", "128x128"


@pytest.mark.parametrize("limited", [small_disk, small_files])
def test_a_take_ends_on_a_whole_record_and_takes_no_more(tmp_path, caplog, limited):
    writer = TakeWriter(path := tmp_path / "a.fwr")
    with limited(tmp_path, 4096) as cause:
        for second in range(4):
            writer.write(Channel.AVATAR, second, bytes(1000))
        for size in (1000, 1):
            with pytest.raises(FacewireError, match=f"{cause}.*first 3.0 s are kept"):
                writer.write(Channel.AVATAR, 4, bytes(size))
        writer.close()
        reader = TakeReader(path)
        assert len(list(reader.records())) == 4
        list(reader.states())
    assert "cut short" not in caplog.text


def test_render_says_what_is_kept(tmp_path, long_take):
    (disk := tmp_path / "disk").mkdir()
    with small_disk(disk, 65_536):
        with pytest.raises(FacewireError, match=r"No space left.*first [\d.]+ s are kept"):
            facewire.render(long_take, disk / "a.mp4", size=(128, 128))
        assert len(read_video(disk / "a.mp4")[0]) >= 15


@pytest.mark.parametrize(("name", "size"), [("a.mp4", 5000), ("a.fwr", 500)])
def test_a_two_way_call_outlasts_its_recording(cli, tmp_path, long_take, name, size):
    both = *SMALL, "--source", long_take, "--mute"
    ours = cli("call", *both, "--record", name)
    invitation = ours.first_line()
    theirs = cli("call", invitation, *both, "--record", "b.fwr")
    ours.wait_for(name, size)
    limit_files_of(ours, (tmp_path / name).stat().st_size + 100)
    while "Recording has stopped" not in (line := ours.process.stderr.readline()):
        assert line
    theirs.wait_for("b.fwr", (tmp_path / "b.fwr").stat().st_size + 300)
    theirs.process.terminate()
    theirs.ends()
    assert "Recording has stopped" not in ours.fails("the recording stopped early").err
    path = tmp_path / name
    assert read_video(path)[0] if name == "a.mp4" else list(facewire.faces(path))


def test_a_script_that_holds_an_invitation_is_not_replaced(cli, tmp_path):
    (tmp_path / "join.sh").write_text("facewire call 481920-7305-5196@127.0.0.1:9\n")
    cli("receive", *SMALL, "--invite-file", "join.sh", "--wait", 1).fails("already exists")


def test_an_end_that_only_records_leaves_at_once(cli, long_take):
    ours = cli("receive", *SMALL, "--record", "a.mkv")
    invitation = ours.first_line()
    limit_files_of(ours, 0)
    cli("send", invitation, *SMALL, "--source", long_take)
    assert "Recording has stopped" not in ours.fails("nothing is kept").err
