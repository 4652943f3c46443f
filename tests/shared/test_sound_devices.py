"""Microphones and speakers, through the real PortAudio and a private PulseAudio daemon."""

import signal
import time
from contextlib import closing, contextmanager
from itertools import islice
from threading import Event, Thread

import numpy as np
import psutil
import pytest

from receiver.outputs.speaker import Speaker
from sender.audio import microphone as microphones
from sender.audio.microphone import CLOCK_CORRECTION_GAIN, Microphone
from shared.audio import reconnecting_stream
from shared.audio.devices import AudioDevice, NoDeviceError, choose, drift_corrected, list_devices
from shared.audio.samples import BLOCK, SAMPLE_RATE
from shared.clock import monotonic
from shared.errors import FacewireError
from tests import pulse_audio
from tests.made_up_sound import pitch, tone, write_wave
from tests.pulse_audio import MICROPHONE, SPEAKER, wait_until

pulse = pulse_audio.pulse

HERTZ = 500
"""A whole number of its periods fills a block."""


@pytest.fixture(autouse=True)
def quick_checks(monkeypatch):
    monkeypatch.setattr(reconnecting_stream, "CHECK_SECONDS", 0.1)


@pytest.fixture
def tone_file(tmp_path):
    return write_wave(tmp_path / "tone.wav", tone(HERTZ, 60))


@contextmanager
def running(device):
    """Captures, or plays the tone, on a thread as a call does. Gives what has been captured."""
    heard, stopped = [], Event()

    def run():
        if isinstance(device, Microphone):
            heard.extend(device.sounds())
        while isinstance(device, Speaker) and not stopped.is_set():
            device.play(tone(HERTZ, BLOCK / SAMPLE_RATE))

    (thread := Thread(target=run, daemon=True)).start()
    try:
        yield heard
    finally:
        stopped.set()
        device.close()
        thread.join(30)
    assert not thread.is_alive()


def captured(heard):
    return lambda: np.concatenate([np.zeros(0), *(sound.samples for sound in heard[:])])


def wait_for_tone(samples):
    """For a quarter of a second of new, loud sound, which must have the tone's pitch."""
    count, before = SAMPLE_RATE // 4, len(samples())

    def is_loud():
        nonlocal newest
        newest = samples()[before:][-count:]
        return len(newest) == count and newest.std() > 5000

    newest = None
    wait_until(is_loud)
    assert pitch(newest) == pytest.approx(HERTZ, abs=10)


def notices(caplog):
    """Without those of a busy machine, which the tests may run on."""
    return [message for message in caplog.messages if "too busy" not in message]


def workers():
    children = psutil.Process().children()
    living = [each for each in children if each.status() != psutil.STATUS_ZOMBIE]
    return [each for each in living if "shared.audio.portaudio_worker" in each.cmdline()]


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (16_000, 1), (44_100, 2), (96_000, 6)])
def test_a_tone_keeps_its_pitch_on_a_chosen_device(pulse, tone_file, rate, channels):
    pulse.plug_microphone("Zoë’s Headset", rate, channels)  # noqa: RUF001
    pulse.plug_speaker("Earpiece", rate, channels)
    pulse.play(tone_file, "Zoë’s Headset")  # noqa: RUF001
    ear, desk = pulse.record("Earpiece"), pulse.record()
    with running(Microphone("headset")) as heard, running(Speaker("EAR")):
        wait_for_tone(captured(heard))
        wait_for_tone(ear.samples)
    assert not desk.stop().any()


def test_a_wrong_name_gets_the_list(pulse):
    pulse.plug_speaker("Desk lamp")
    with pytest.raises(FacewireError, match=f"no microphone 'boom'; .* 0: {MICROPHONE}") as wrong:
        Microphone("boom")
    assert not isinstance(wrong.value, NoDeviceError), "a call must not go on without it"
    with pytest.raises(FacewireError, match=f"'desk' fits several speakers; .*1: {SPEAKER}, 2: "):
        Speaker("desk")
    with closing(Speaker(2)) as speaker:
        assert speaker.name == "Desk lamp"


@pytest.mark.parametrize(
    ("wanted", "index"),
    [(None, 1), ("2", 2), (0, 0), (" usb ", 0), ("Microphone (Realtek High Definition Audio)", 2)],
)
def test_names_as_windows_gives_them(wanted, index):
    names = ["USB", "USB Camera", "Microphone (Realtek High Defini"]
    devices = [AudioDevice(name, at, 44_100, at == 1) for at, name in enumerate(names)]
    assert choose("microphone", devices, wanted).index == index


@pytest.mark.parametrize("wanted", ["", "1", "-1", "9" * 5000, "\x1b[2J"])
def test_odd_choices_are_refused_in_plain_text(wanted):
    with pytest.raises(FacewireError, match="there is no speaker") as refusal:
        choose("speaker", [AudioDevice("USB", 0, 44_100, True)], wanted)
    assert str(refusal.value).isprintable()


def test_a_chosen_microphone_is_waited_for_while_the_speaker_plays_on(pulse, tone_file, caplog):
    pulse.plug_microphone("Headset")
    player, _ = (pulse.play(tone_file, name) for name in ("Headset", MICROPHONE))
    desk = pulse.record()
    with running(Microphone("Headset")) as heard, running(Speaker()):
        wait_for_tone(captured(heard))
        player.kill()  # it would be moved to the speaker, and could cancel the tone there
        pulse.unplug("Headset")
        wait_until(lambda: notices(caplog))
        gone = len(heard) + 1
        wait_for_tone(desk.samples)
        wait_until(lambda: len(heard) > gone + 10)
        assert not any(sound.samples.any() for sound in heard[gone:]), "the desk's is not wanted"
        pulse.plug_microphone("Headset", 16_000)
        pulse.play(tone_file, "Headset")
        wait_for_tone(captured(heard))
    assert notices(caplog) == [
        "The microphone 'Headset' is gone; plug it in again. The call goes on.",
        "The microphone 'Headset' is back.",
    ]
    assert np.diff([sound.time for sound in heard]).min() > 0


def test_a_headset_that_comes_back_at_another_rate_keeps_the_pitch(pulse, caplog):
    """As a Bluetooth headset does when its microphone opens."""
    pulse.plug_speaker("Headset", 48_000)
    with running(Speaker("Headset")):
        wait_for_tone(pulse.record("Headset").samples)
        pulse.unplug("Headset")
        pulse.plug_speaker("Headset", 8000, 1)
        wait_until(lambda: len(notices(caplog)) == 2)
        wait_for_tone(pulse.record("Headset").samples)
    assert notices(caplog)[1:] == ["The speaker 'Headset' is back."]


def test_the_default_gives_way_to_the_next_until_it_is_back(pulse, caplog):
    pulse.plug_speaker("Headset", default=True)
    with running(Speaker()):
        pulse.pactl("set-default-sink", "1")
        pulse.unplug("Headset")
        wait_until(lambda: len(notices(caplog)) == 2)
        wait_for_tone(pulse.record().samples)
        pulse.plug_speaker("Headset")
        wait_for_tone(pulse.record("Headset").samples)
        wait_until(lambda: len(notices(caplog)) == 3)
    assert notices(caplog)[1:] == [
        f"The speaker '{SPEAKER}' is used meanwhile.",
        "The speaker 'Headset' is back.",
    ]


def test_devices_that_hang_are_opened_again_and_can_be_closed(pulse, tone_file, caplog):
    """With no `pulse` in ALSA's list, only PortAudio is asked, as on macOS and Windows."""
    (pulse.folder / "alsa.conf").write_text("pcm.default { type pulse }")
    assert [device.name for device in list_devices("speaker")] == ["default"]
    pulse.play(tone_file)
    desk = pulse.record()
    with running(Microphone()) as heard, running(Speaker()):
        wait_for_tone(captured(heard))
        wait_for_tone(desk.samples)
        pulse.daemon.send_signal(signal.SIGSTOP)
        wait_until(lambda: len(notices(caplog)) == 2)
        pulse.daemon.send_signal(signal.SIGCONT)
        wait_until(lambda: len(notices(caplog)) == 4)
        wait_for_tone(captured(heard))
        wait_for_tone(desk.samples)
        pulse.daemon.send_signal(signal.SIGSTOP)
    assert ["is back" in notice for notice in notices(caplog)] == [False, False, True, True]
    assert not workers()


def test_a_crash_in_portaudio_costs_only_a_moment(pulse, tone_file, caplog):
    pulse.play(tone_file)
    with running(Microphone()) as heard:
        workers()[0].kill()
        wait_until(lambda: len(notices(caplog)) == 2)
        wait_for_tone(captured(heard))


def test_lost_sound_and_pure_silence_are_each_reported_once(pulse, monkeypatch, caplog):
    monkeypatch.setattr(microphones, "STALE_SECONDS", 0.15)
    monkeypatch.setattr(microphones, "SILENT_SECONDS", 0.1)
    with closing(Microphone()) as microphone:
        sounds = microphone.sounds()
        for _ in range(3):
            list(islice(sounds, 5))
            time.sleep(0.3)
    assert sum("sound was lost" in message for message in caplog.messages) == 1
    assert sum("gives only silence; unmute it" in message for message in caplog.messages) == 1


def test_a_starved_speaker_is_reported_once(pulse, caplog):
    with closing(Speaker()) as speaker:

        def is_reported():
            for _ in range(3):
                speaker.play(tone(HERTZ, 0.02))
            time.sleep(0.1)
            return caplog.messages

        wait_until(is_reported)
        is_reported()
    assert caplog.messages == ["Their sound has gaps: this machine is too busy to keep up."]


def test_sound_is_stamped_on_our_clock_and_never_before_it_was_asked_for(pulse):
    with closing(Microphone()) as microphone:
        asked = monotonic()
        sounds = list(islice(microphone.sounds(), 5))
    assert asked <= sounds[0].time < sounds[-1].time < monotonic()


def test_time_stamps_are_smooth_and_follow_a_drifting_clock():
    chance, times, counted = np.random.default_rng(0), [], float("-inf")
    for block in range(3000):
        times.append(
            drift_corrected(
                counted, 100 + block * 0.02 * 1.001 + chance.uniform(0, 0.01), CLOCK_CORRECTION_GAIN
            )
        )
        counted = times[-1] + 0.02
    assert np.diff(times) == pytest.approx(0.02, abs=2e-4)
    assert times[-1] == pytest.approx(100 + 2999 * 0.02 * 1.001, abs=0.01)
