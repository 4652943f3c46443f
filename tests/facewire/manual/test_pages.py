"""The pages point at what exists, and leave out nothing that a user can ask for."""

import ast
import re
from dataclasses import fields
from functools import cache
from pathlib import Path

import pytest
import typer

import facewire
from facewire.cli.main import app
from protocol.session.states import TRANSITIONS, State, Trigger

ROOT = Path(__file__).parents[3]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in sorted([*ROOT.glob("docs/*.md"), ROOT / "README.md", ROOT / "CONTRIBUTING.md"])
}
MANUAL = "\n".join(text for page, text in PAGES.items() if page.name != "benchmarks.md")
OPTION = r"(?<![\w#-])--?[a-z][a-z-]*"
FOLDERS = "benchmarks docker facewire firmware protocol receiver sender shared tests tools"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    """As GitHub makes them."""
    headings = re.findall(r"^#+ (.*)", PAGES[page], re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(group=None, prefix=""):
    """The options of each command, by its whole name."""
    found = {}
    for name, command in (group or typer.main.get_command(app)).commands.items():
        if getattr(command, "commands", None):
            found |= commands(command, f"{prefix}{name} ")
        else:
            names = (each for parameter in command.params for each in parameter.opts)
            found[prefix + name] = {each for each in names if each.startswith("-")}
    return found


@cache
def files():
    found = (path for folder in FOLDERS.split() for path in (ROOT / folder).rglob("*"))
    made = {"__pycache__", "node_modules"}
    return [path for path in (*ROOT.iterdir(), *found) if made.isdisjoint(path.parts)]


@cache
def sources():
    """Those of the product."""
    return [
        path.read_text(encoding="utf-8")
        for package in ("facewire", "protocol", "receiver", "sender", "shared")
        for path in (ROOT / package).rglob("*.py")
    ]


def quoted(page):
    return re.findall(r"`([^`\n]+)`", re.sub(r"```.*?```", "", PAGES[page], flags=re.DOTALL))


@each_page
def test_paths_exist(page):
    """A page may give only the end of a path."""
    known = [path.as_posix() for path in files()]
    made_or_foreign = {"facetracker.py", "benchmark-output/", "firmware/build/rings.hex"}
    for name in set(quoted(page)) - made_or_foreign:
        if re.fullmatch(rf"\w[\w/-]*(\.py|\.np[yz]|/)|({FOLDERS.replace(' ', '|')})/\S+", name):
            assert any(path.endswith("/" + name.rstrip("/")) for path in known), name


@pytest.mark.parametrize("name", ["docs/architecture.md", "docs/glossary.md", "CONTRIBUTING.md"])
def test_classes_exist(name):
    defined = set(re.findall(r"^class (\w+)", "\n".join(sources()), re.MULTILINE))
    assert {each for each in quoted(ROOT / name) if re.fullmatch(r"[A-Z][a-z]\w+", each)} <= defined


def test_the_state_table_is_the_one_that_runs():
    page = PAGES[ROOT / "docs/architecture.md"]
    table, rest = page.split("| next state |\n")[1].split("\n\n")[:2]
    shown, state = {}, None
    for row in table.splitlines()[1:]:
        first, _, triggers, then = (re.findall(r"`(\w+)`", cell) for cell in row.split("|")[1:-1])
        state = State[first[0]] if first else state
        shown |= {(state, Trigger[each]): State[then[0]] for each in triggers}
    *triggers, last = re.findall(r"`(\w+)`", rest)
    for state in set(State) - {State[last]}:
        shown |= {(state, Trigger[each]): State[last] for each in triggers}
    assert shown == TRANSITIONS


def test_the_messages_to_troubleshoot_are_the_products():
    nodes = (node for source in sources() for node in ast.walk(ast.parse(source)))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    messages = re.findall(r'"([^"]+)"', PAGES[ROOT / "docs/troubleshooting.md"])
    assert messages
    assert [each for each in messages if each not in texts] == []


@each_page
def test_links_and_anchors_resolve(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / file).resolve() if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_lists_every_page():
    for page in ROOT.glob("docs/*.md"):
        assert f"](docs/{page.name}) |" in PAGES[ROOT / "README.md"]


def test_every_command_and_option_is_described():
    usage, described = PAGES[ROOT / "docs/usage.md"], set(re.findall(OPTION, MANUAL))
    for name, options in commands().items():
        assert re.search(rf"`{name}[ `]", usage), name
        assert options <= described, name


def test_every_command_line_shown_is_one_that_exists():
    known = commands()
    for line in re.findall(r"^ {4,}facewire ([a-z][^#\n]*)", MANUAL, re.MULTILINE):
        names = [name for name in known if f"{line} ".startswith(f"{name} ")]
        assert names, line
        assert set(re.findall(OPTION, line)) <= known[names[0]], line


def test_every_public_name_and_figure_is_described():
    for name in facewire.__all__:
        assert re.search(rf"`{name}\b", PAGES[ROOT / "docs/python.md"]), name
    for field in fields(facewire.Stats):
        assert f"`{field.name}`" in PAGES[ROOT / "docs/usage.md"], field.name
