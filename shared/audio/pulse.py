"""The sources and sinks of PulseAudio, or of PipeWire in its place, as `pactl` lists them.

PortAudio sees such a server as one ALSA device, and so never a Bluetooth headset.
"""

import os
import re
import subprocess
from dataclasses import dataclass

ANSWER_SECONDS = 3.0
DUMMY = "auto_null"
"""The placeholder sink that the server creates when there is no other."""
NODE_KINDS = {"input": "source", "output": "sink"}


@dataclass(frozen=True)
class PulseNode:
    number: int
    """A device that is plugged in again gets a new one."""
    name: str
    description: str
    rate: int
    is_monitor: bool
    is_default: bool


def list_nodes(direction: str) -> list[PulseNode] | None:
    """None if no server answers."""
    kind = NODE_KINDS[direction]
    if (info := _pactl("info")) is None or (listing := _pactl("list", f"{kind}s")) is None:
        return None
    default, nodes = _fields(info).get(f"Default {kind.title()}"), []
    parts = re.split(rf"(?m)^{kind.title()} #(\d+)$", listing)
    for number, text in zip(parts[1::2], parts[2::2], strict=True):
        fields = _fields(text)
        name = fields.get("Name", DUMMY)
        rate = re.search(r"(\d+)Hz", fields.get("Sample Specification", ""))
        if rate and name.removesuffix(".monitor") != DUMMY:
            description = fields.get("Description") or name
            is_monitor = fields.get("Monitor of Sink", "n/a") != "n/a"
            nodes.append(
                PulseNode(int(number), name, description, int(rate[1]), is_monitor, name == default)
            )
    return nodes


def has_gone(direction: str, node: PulseNode) -> bool:
    """A stream cannot tell, because the server moves it to another device."""
    listing = _pactl("list", "short", f"{NODE_KINDS[direction]}s")
    return listing is not None and not re.search(rf"(?m)^{node.number}\t", listing)


def environment_for(direction: str, node: PulseNode) -> dict[str, str]:
    """What points ALSA's `pulse` and `pipewire` devices at `node`."""
    return {f"PULSE_{NODE_KINDS[direction].upper()}": node.name, "PIPEWIRE_NODE": node.name}


def _fields(text: str) -> dict[str, str]:
    return dict(re.findall(r"(?m)^\t?([A-Z][\w ]+): (.*)$", text))


def _pactl(*arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["pactl", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"LC_ALL": "C.UTF-8", "LANGUAGE": "C"},  # its labels are translated
            timeout=ANSWER_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.decode(errors="replace")
