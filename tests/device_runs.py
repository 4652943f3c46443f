"""Runs each command many times on a stand-in webcam and PulseAudio's null sinks, and counts.

    python -m tests.device_runs [RUNS]

A run counts if it exits 0, used the camera, closed it, and held or queued no buffer after that.
"""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.processes import FACEWIRE
from facewire.jobs.demonstration import SAMPLE, SAMPLE_NAME
from tests.made_up_sound import babble, write_wave
from tests.pulse_audio import PulseAudio
from tests.webcam import Kit, Mode, Webcams

MODES = Mode(), Mode("MJPG", 1280, 720, 30), Mode("YUYV", 352, 288, 15)
CALL = "call --seconds 2 --stats stats.json"
COMMANDS = {
    "demo, windowed": "demo --seconds 1",
    "demo, headless": "demo --headless --seconds 1",
    "doctor": "doctor",
    "mirror": "mirror --seconds 1 --record mirror.mp4",
    "enrol": "enrol 0 -o me.fwa --seconds 1",
    "track": "track 0 -o take.fwr --seconds 1",
    "two-way call": f"{CALL} --host 127.0.0.1",
}


class Machine:
    def __init__(self, folder, kit, mode, pulse, command):
        self.folder, self._webcams = folder, Webcams(folder / "webcams", kit)
        self._webcams.plug_in(mode)
        own = {"FACEWIRE_DATA": str(folder), "FACEWIRE_CONFIG": str(folder / "config.toml")}
        devices = pulse.environment | self._webcams.environment | {"SDL_VIDEODRIVER": "dummy"}
        self.process = subprocess.Popen(
            [*FACEWIRE, *command.split()],
            cwd=folder,
            env=os.environ | devices | own,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def fault(self):
        errors, webcams = self.process.communicate(timeout=120)[1], self._webcams
        if self.process.returncode or webcams.faults() or webcams.still_open():
            return f"exit {self.process.returncode}, {webcams.faults()}: {errors}"
        if (path := self.folder / "stats.json").exists():
            stats = json.loads(path.read_text())
            if not (stats["frames_received"] and stats["voice_bps_in"]):
                return f"no face or no voice came: {errors}"
        return None if webcams.streams() else f"the camera was not used: {errors}"


def main(runs=20):
    good = Counter()
    with TemporaryDirectory() as scratch, PulseAudio() as pulse:
        kit = Kit(Path(scratch), SAMPLE.fetch() / SAMPLE_NAME)
        speech = write_wave(Path(scratch, "speech.wav"), babble(30))
        for run in range(int(runs)):
            for number, (name, command) in enumerate(COMMANDS.items()):
                folder, mode = Path(scratch, f"{run}-{number}"), MODES[run % len(MODES)]
                speaking = pulse.play(speech)
                ends = [Machine(folder / "a", kit, mode, pulse, command)]
                if command.startswith(CALL):
                    invitation = ends[0].process.stdout.readline()
                    ends.append(Machine(folder / "b", kit, mode, pulse, f"{CALL} {invitation}"))
                faults = [fault for end in ends if (fault := end.fault())]
                speaking.kill()
                good[name] += not faults
                for fault in faults:
                    print(f"{name}, run {run + 1}: {fault}", flush=True)
    for name in COMMANDS:
        print(f"| {name} | {good[name]} of {runs} |")
    return good.total() < int(runs) * len(COMMANDS)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
