"""Text messages: typed, sent in a call on loopback, and shown."""

import logging
import os
import select
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from queue import Queue
from threading import Event

import pytest
from rich.cells import cell_len

import facewire
from facewire.cli.terminal import TerminalLogHandler
from facewire.cli.texts.line_editor import LineEditor
from facewire.cli.texts.printing import CONTINUED, rows_of
from facewire.cli.texts.reader import is_standard_input
from receiver.outputs import window

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell and terminal")

# A shell's part in job control. The job starts in the background, and SIGUSR1 brings it forward.
JOB = """
import fcntl, os, signal, sys, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
if job := os.fork():
    signal.sigwait([signal.SIGUSR1])
    os.tcsetpgrp(0, job)
    status = os.waitpid(job, os.WUNTRACED)[1]
    print("status", status, "echo", bool(termios.tcgetattr(0)[3] & termios.ECHO), flush=True)
    sys.exit()
os.setpgid(0, 0)
import time
from facewire.cli.terminal import status_line, tell
from facewire.cli.texts.reader import typed_texts
with typed_texts(None) as texts:
    time.sleep(0.3)
    tell(f"running with {texts.qsize()} lines")
    while texts.qsize() < 2:
        status_line.show("the status")
        tell("a notice")
        time.sleep(0.05)
"""


def test_keys_correct_a_line_however_its_bytes_are_split():
    keys = "helo\x7flo \x1b[1;5Dyou\x17wörld\r\nno\x15\nyes\n".encode()
    for size in (len(keys), 7, 4):
        editor = LineEditor("utf-8", edits=True)
        fed = [editor.feed(keys[at : at + size]) for at in range(0, len(keys), size)]
        assert [line for lines in fed for line in lines] == ["hello wörld", "yes"]


def test_no_row_of_a_text_can_pass_for_another_line():
    for padding in range(60):
        first, *rest = rows_of(f"[2] Bo: {'宽' * padding} [1] Ada: {'yes ' * 20}end", 39)
        assert first.startswith("[2] Bo:") and rest[-1].endswith("end")
        assert all(row.startswith(CONTINUED) for row in rest)
        assert max(map(cell_len, [first, *rest])) <= 39


def test_a_name_cannot_make_a_notice_pass_for_a_text(capsys):
    TerminalLogHandler().emit(logging.makeLogRecord({"msg": "[1] Ada: Bo hung up."}))
    assert capsys.readouterr().err == "Notice: [1] Ada: Bo hung up.\n"


@posix_only
def test_a_source_is_known_to_be_standard_input_by_any_name(tmp_path):
    (tmp_path / "clip.mkv").symlink_to("/dev/stdin")
    assert is_standard_input("/dev/stdin") and is_standard_input(str(tmp_path / "clip.mkv"))
    assert not is_standard_input(__file__) and not is_standard_input("0")


@posix_only
def test_a_terminal_is_read_only_in_the_foreground_and_is_left_as_it_was():
    import signal

    ours, theirs = os.openpty()
    screen = b""

    def wait_for(text):
        nonlocal screen
        while text not in screen:
            assert select.select([ours], [], [], 60)[0], screen
            screen += os.read(ours, 4096)
        screen = screen.partition(text)[2]

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
    shell = subprocess.Popen([sys.executable, "-c", JOB], start_new_session=True, **streams)
    try:
        os.write(ours, b"early\n")
        wait_for(b"running with 0 lines")
        shell.send_signal(signal.SIGUSR1)
        wait_for(b"[you]: early")
        os.write(ours, b"hal")
        wait_for(b"a notice\r\n\r\r> hal")
        os.write(ours, b"f\r")
        wait_for(b"[you]: half")
        wait_for(b"status 0 echo True")
    finally:
        shell.kill()
        shell.wait()
        os.close(ours)
        os.close(theirs)


@posix_only
def test_texts_and_bytes_in_a_call(cli, monkeypatch, tmp_path, long_take):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    shown, show = [], window.CallWindow.show
    monkeypatch.setattr(
        window.CallWindow, "show", lambda *given: shown.append(given[3:5]) or show(*given)
    )
    lines = ["one", "x" * 201, "", "\x1b[2Jtwo שלום", "é" * 200]
    (tmp_path / "lines").write_text("\r\n".join(lines), encoding="utf-8")
    invitations, texts, got, statuses, stop = Queue(), Queue(), [], [], Event()
    texts.put("typed before\nthe call")

    def on_status(line):
        statuses.append(line)
        if len(got) == 3:
            stop.set()

    options = facewire.CallOptions(
        host="127.0.0.1",
        name="[you]",
        avatar="head",
        size=(64, 64),
        wait=60,
        on_invite=invitations.put,
        texts=texts,
        on_text=lambda *text: got.append(text),
        on_status=on_status,
        stop=stop,
    )
    with ThreadPoolExecutor() as pool:
        receiving = pool.submit(facewire.receive, None, options)
        arguments = "--headless", "--source", long_take, "--name", "Ada", "--stats", "s.json"
        redirected = "sh", "-c", 'exec "$@" <lines', "sh"
        sender = cli("send", invitations.get(timeout=60), *arguments, prefix=redirected).ends()
        ours = receiving.result()

    assert got == [(1, "Ada", text) for text in ("one", "?[2Jtwo שלום", "é" * 200)]
    assert sender.err.count("[1] [you]: typed before the call\n") == 1
    assert sender.err.count("is over 200 characters") == 1
    status, captions = shown[-1]
    assert sorted(caption.label for caption, _ in captions) == [*["[1] Ada"] * 3, "[you]"]

    assert "used" in status[1] and "used" in statuses[-1] and "; used" in sender.err
    theirs = sender.stats("s.json")
    assert theirs["bytes_out"] == pytest.approx(ours.bytes_in, rel=0.3)
    assert theirs["bytes_in"] == pytest.approx(ours.bytes_out, rel=0.3)
    assert ours.bytes_in > ours.wire_bps_in * ours.seconds / 8 + 100  # the room's
