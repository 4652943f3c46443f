"""The sketch as compiled for an Uno, run in simavr."""

import random

from tests.board import FIELD, STROBE


def test_it_starts_dark_and_a_camera_alone_does_not_light_it(board):
    for level in (0, 1, 0, 1):
        board.drive(FIELD, level)
        assert board.lit == ""


def test_with_no_sync_wire_each_frame_swaps_the_rings(board):
    shown = [(board.say(b"FRAME\n"), board.lit) for _ in range(4)]
    assert shown == [(b"HOST\n", "inner"), (b"HOST\n", "outer")] * 2


def test_the_field_signal_chooses_the_ring_and_the_host_only_keeps_it_lit(board):
    board.say(b"FRAME\n")
    for level in (0, 1, 0, 1):
        board.drive(FIELD, 1 - level)
        board.drive(FIELD, level)
        wanted = "inner" if level else "outer"
        assert board.lit == wanted
        assert (board.say(b"FRAME\n"), board.lit) == (b"SYNC\n", wanted)


def test_each_strobe_swaps_the_rings_once_until_the_wire_falls_silent(board):
    board.say(b"FRAME\n")
    shown = []
    for _ in range(3):
        board.drive(STROBE, 1)
        board.drive(STROBE, 0)
        assert board.say(b"FRAME\n") == b"SYNC\n"
        shown.append(board.lit)
    assert shown == ["outer", "inner", "outer"]
    board.run(0.25)
    assert (board.say(b"FRAME\n"), board.lit) == (b"HOST\n", "inner")


def test_off_is_at_once_and_either_line_ending_will_do(board):
    assert board.say(b"FRAME\r\n") == b"HOST\n"
    assert (board.say(b"OFF\r"), board.lit) == (b"DARK\n", "")


def test_half_a_second_of_silence_puts_it_out_though_the_camera_runs_on(board):
    board.say(b"FRAME\n")
    for field in range(33):
        board.drive(FIELD, field % 2)
        board.run(1 / 60)
        if field == 27:
            assert board.lit
    assert board.lit == ""
    board.say(b"FRAME\n")
    assert board.lit


def test_noise_neither_lights_it_nor_keeps_it_lit(board):
    for line in (b"FRAMES\n", b"FRAME\0\n", b"xxxxxxxFRAME\n", b"frame\n"):
        assert (board.say(line), board.lit) == (b"WHAT\n", "")
    board.say(b"FRAME\n")
    board.say(random.Random(0).randbytes(3000))
    assert board.lit == ""
