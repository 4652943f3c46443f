"""Choosing and remembering a microphone and a speaker, on a private PulseAudio daemon."""

from facewire.files.config import Config, config_file
from facewire.jobs.sound_check import check_microphone, check_speaker
from shared.audio.samples import SAMPLE_RATE
from tests import pulse_audio
from tests.made_up_sound import babble, write_wave
from tests.pulse_audio import MICROPHONE, SPEAKER, wait_until

pulse = pulse_audio.pulse

SMALL = "--headless", "--size", "64x64", "--avatar", "head", "--host", "127.0.0.1"


def test_a_device_is_remembered_by_name_and_may_be_absent(pulse, cli, caplog):
    pulse.plug_microphone("USB Headset")
    cli("config", "microphone", "boom").fails(f"0: {MICROPHONE}, 1: USB Headset")
    cli("config", "microphone", 1).ends()
    assert config_file().read_text() == 'version = 1\nmicrophone = "USB Headset"\n'
    chosen = Config().sound_device
    assert [chosen("microphone", each) for each in (None, "none", "2")] == [
        "USB Headset",
        None,
        "2",
    ]
    assert not caplog.messages
    pulse.unplug("USB Headset")
    assert chosen("microphone", None) is None
    assert "'USB Headset' was not found, so the default is used" in caplog.text


def test_a_wrong_device_stops_a_command_before_it_starts(pulse, cli):
    cli("receive", *SMALL, "--speaker", "attic").fails(f"1: {SPEAKER}")
    cli("mirror", "--headless", "--microphone", 7).fails(f"0: {MICROPHONE}")


def test_the_doctor_lists_devices_and_notices_pure_silence(pulse, tmp_path):
    verdict, detail = check_microphone()
    assert verdict == "note"
    assert detail.startswith(f"0: {MICROPHONE}, ")
    assert "gives only silence" in detail
    pulse.play(write_wave(tmp_path / "voice.wav", babble(30)))
    assert check_microphone()[0] == "ok"
    pulse.plug_speaker("Earpiece")
    Config().set("speaker", "ear")
    listing = f"0: Feed 0, 1: {SPEAKER}, 2: Earpiece"
    assert check_speaker() == ("ok", f"{listing}; calls will use 'Earpiece'")


def test_a_call_outlasts_an_unplugged_microphone_and_speaker(pulse, cli, tmp_path):
    voice = write_wave(tmp_path / "voice.wav", babble(60))

    def plug_in():
        pulse.plug_microphone("Boom", 16_000)
        pulse.plug_speaker("Earpiece", 8000, 1)

    def wait_for_voice():
        pulse.play(voice, "Boom")
        heard = pulse.record("Earpiece")
        wait_until(lambda: (abs(heard.samples()) > 500).sum() > SAMPLE_RATE / 4)

    plug_in()
    Config().set("speaker", "Earpiece")
    receiver = cli("receive", *SMALL)
    # An invitation that was pasted with spaces is several words.
    words = receiver.first_line().replace("@", " @ ").split()
    # Another tracker goes with the microphone, as a camera does.
    sender = cli("send", *words, *SMALL, "--source", "vmc://127.0.0.1:0", "--microphone", "boom")
    wait_for_voice()
    pulse.unplug("Boom")
    pulse.unplug("Earpiece")
    plug_in()
    wait_for_voice()
    sender.process.terminate()
    for end, name in ((sender, "microphone 'Boom'"), (receiver, "speaker 'Earpiece'")):
        said = end.ends().err
        assert (said.count(f"{name} is gone"), said.count(f"{name} is back")) == (1, 1), said
