"""The pages point at what exists, and leave out nothing that a user can ask for."""

import re
from dataclasses import fields
from pathlib import Path

import pytest
import typer

import facewire
from facewire.cli.main import app

ROOT = Path(__file__).parents[3]
PAGES = {
    page: page.read_text(encoding="utf-8")
    for page in sorted([*ROOT.glob("docs/*.md"), ROOT / "README.md", ROOT / "CONTRIBUTING.md"])
}
MANUAL = "\n".join(text for page, text in PAGES.items() if page.name != "benchmarks.md")
OPTION = r"(?<![\w#-])--?[a-z][a-z-]*"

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
