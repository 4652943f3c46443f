"""What the release promised, kept as a file so that a clone without the commit can check it too.

`python -m tests.release.snapshot` writes the file from the commit.
"""

import ast
import hashlib
import json
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.release.installs import HERE, install_release

SNAPSHOT = HERE / "snapshot.json"
PACKAGES = {"facewire", "protocol", "receiver", "sender", "shared"}
EXAMPLE = re.compile(
    r"```python\n# (?P<path>\S+\.py)\n(?P<source>.*?)```"
    r".*?`(?P<table>\w+)` in `(?P<home>\S+)\.py`:\n\n(?P<entry>.*?)\n",
    re.S,
)


def examples(source):
    """Each extension that CONTRIBUTING.md shows: a module, and its entry in a table."""
    return list(EXAMPLE.finditer((source / "CONTRIBUTING.md").read_text(encoding="utf-8")))


def documented_imports(source):
    """As MODULE:NAME, with the tables that CONTRIBUTING.md has people add to."""
    homes = ((each["home"].removesuffix("/__init__"), each["table"]) for each in examples(source))
    found = {f"{home.replace('/', '.')}:{table}" for home, table in homes}
    for page in (*source.glob("*.md"), *source.glob("docs/*.md")):
        for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
            for node in ast.walk(ast.parse(code)):
                if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] in PACKAGES:
                    found |= {f"{node.module}:{alias.name}" for alias in node.names}
    return sorted(found)


def golden_digests(source):
    files = sorted(path for path in (source / "tests/golden").iterdir() if path.is_file())
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in files}


def snapshot_of(release, home):
    imports = documented_imports(release.source)
    return {
        "imports": imports,
        "golden": golden_digests(release.source),
        "surface": release.surface(home, imports),
    }


def breaks(promised, found):
    """A line for each fact of scripts/surface.py that has gone or changed. More facts are fine."""
    lines, gone = [], []
    for subject, facts in promised.items():
        if subject not in found:
            if not subject.startswith(tuple(f"{each}{mark}" for each in gone for mark in " .(")):
                lines.append(f"{subject} is gone")
            gone.append(subject)
            continue
        for fact, was in facts.items():
            if fact not in found[subject]:
                lines.append(f"{subject} has lost its {fact}, which was {was!r}")
            elif complaint := _change(fact, was, found[subject][fact]):
                lines.append(f"{subject} {complaint}")
    return lines


def _change(fact, was, now):
    if fact == "required":
        more = [each for each in now if each not in was]
        return more and f"now requires {more}"
    if fact in ("names", "order"):
        if lost := [each for each in was if each not in now]:
            return f"has lost {lost}"
        kept = [each for each in now if each in was]
        return fact == "order" and kept != was and f"has changed its order from {was} to {kept}"
    return now != was and f"has changed its {fact} from {was!r} to {now!r}"


def _write():
    with TemporaryDirectory() as home:
        snapshot = snapshot_of(install_release(), Path(home))
    # A line for each subject keeps the file short, and its diffs readable.
    surface = (f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in snapshot.pop("surface").items())
    head = json.dumps(snapshot, indent=1).removesuffix("\n}")
    SNAPSHOT.write_text(head + ',\n "surface": {\n' + ",\n".join(surface) + "\n }\n}\n")


if __name__ == "__main__":
    _write()
