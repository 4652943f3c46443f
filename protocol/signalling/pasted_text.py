"""Undoing what mail, chat programs and keyboards do to an invitation's text."""

import re
import unicodedata
from urllib.parse import unquote

_LOOK_ALIKES = {
    "\N{MINUS SIGN}": "-",
    "\N{KATAKANA-HIRAGANA PROLONGED SOUND MARK}": "-",
    "\N{IDEOGRAPHIC FULL STOP}": ".",
    "\N{MODIFIER LETTER APOSTROPHE}": "'",
}
_MARKDOWN_LINK = re.compile(r"\[((?:[^\[\]]|\[[^\[\]]*\])*)\]\((\w+:[^()\s]*)\)")
_SLACK_LINK = re.compile(r"<(\w+:[^<>|\s]*)\|([^<>]*)>")
_REPEATED_LINK = re.compile(r"(?<=\w) ?<mailto:[^<>]*>", re.IGNORECASE)
_MAILTO = re.compile(r"mailto:/*([^?]*)(?:\?\S*)?", re.IGNORECASE)
_BROWSER_LINK = re.compile(r"https?(?:://|%3A%2F%2F)[^ #@]*?(?:#|%23)", re.IGNORECASE)
_COMMAND = re.compile(
    r"(?:Waiting\.\s+)?(?:On\s+each\s+other\s+machine,\s+)?(?:run\s+\W?)?"
    r"(?:\S*py(?:thon)?[0-9.]*\s+(?:-m\s+)?)?\S*(?:facewire(?:\.exe)?|run\.py)\s+"
    r"(?:call|send|receive)\b(?:\W?\s+with\s+this\s+word:)?",
    re.IGNORECASE,
)
_OPENING = re.compile(r"(?:[^\w@%]|_)*")
_WITHOUT_PORT = re.compile(r".*[@+/](?:[\w.-]+|\[[^\]]*\]):", re.DOTALL)
_LINE_WRAP = re.compile(r" *\n[\n> ]*")
_SPACE_IN_ADDRESS = re.compile(
    r" (?=[:+/\]]|\.\w|\. [0-9])|(?<=[:+/\[]) |(?<=[0-9.]) (?=[0-9])|"
    r" (?=[0-9A-Fa-f:. ]*\])"  # inside an IPv6 address
)


def split_pasted(text: str) -> tuple[str, str | None]:
    """The text before the '@', and the address after it, or None if there is no '@'.

    A space stays in the address where it might part it from a following word: joining the two
    would name another host.
    """
    text = _without_links(_plain(text))
    text = _trimmed(text)
    if command := _COMMAND.match(text):
        text = _trimmed(text[command.end() :])
    mailto = _MAILTO.match(text)
    if mailto:
        text = mailto[1] + text[mailto.end() :]
    if link := _BROWSER_LINK.match(text):
        text = text[link.end() :]
    # A server's path may hold percent signs of its own.
    if "@" not in text or ((mailto or link) and "/" not in text):
        text = _plain(unquote(text))
    code, at, address = _trimmed(text).partition("@")
    code = _LINE_WRAP.sub("", code).strip()
    # An empty line, or a capitalised word on the next, starts a sentence.
    address = re.sub(r"\n(?=[A-Z][a-z]|\n)\n*", " ", address)
    address = re.sub(" +", " ", _LINE_WRAP.sub("", address)).strip()
    return code, _SPACE_IN_ADDRESS.sub("", address) if at else None


def _plain(text: str) -> str:
    """Digits, dashes and spaces as ASCII, without invisible characters or escaping backslashes."""
    lines = unicodedata.normalize("NFKC", text).splitlines()
    plain = "\n".join("".join(map(_plain_character, line)) for line in lines)
    return re.sub(r"\\(?=[\W_])", "", plain)


def _plain_character(char: str) -> str:
    category = unicodedata.category(char)
    if category == "Cf" or "\ufe00" <= char <= "\ufe0f":  # the latter are variation selectors
        return ""
    if category == "Nd":
        return str(unicodedata.decimal(char))
    if category == "Pd":
        return "-"
    return " " if char.isspace() else _LOOK_ALIKES.get(char, char)


def _without_links(text: str) -> str:
    """A link often covers only the part that looks like a mail address, so its label is kept."""

    def shown(label: str, target: str) -> str:
        holds_it = target.lower().startswith("mailto:") or _BROWSER_LINK.match(target)
        return target if holds_it and "@" not in label else label

    text = _MARKDOWN_LINK.sub(lambda link: shown(link[1], link[2]), text)
    text = _SLACK_LINK.sub(lambda link: shown(link[2], link[1]), text)
    first_at = text.find("@")
    return _REPEATED_LINK.sub(lambda link: "" if first_at < link.start() else link[0], text)


def _trimmed(text: str) -> str:
    """Without the punctuation round it, but with the bracket that ends an IPv6 address."""
    opening = text[: len(text) - len(_OPENING.sub("", text, count=1))]
    text = text[len(opening) :]
    while text and not text[-1].isalnum():
        last = text[-1]
        if (
            last in "@+"
            or (last in "_~-" and "/" in text and last not in opening)  # the end of a path
            or (last == "]" and text.count("[") >= text.count("]"))
            or (last == ":" and _WITHOUT_PORT.fullmatch(text))
        ):
            break
        text = text[:-1]
    return text
