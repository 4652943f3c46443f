import re
from contextlib import suppress
from urllib.parse import quote

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocol.messages import ProtocolError
from protocol.signalling.invitation import is_printed_invitation, parse_invitation

SHORT, LONG = "481920-7305-5196", "aaaqeayeaudaocajbifqydio"
ADDRESSES = [
    "192.168.1.5:8765+10.0.0.2:8765",
    "[fe80::1a]:9",
    "my-host.lan:80+ws://[2001:db8::]",
    "wss://a.example:8443/my_rooms/a%20b",
]
CLEAN = [f"{code}@{address}" for code in (SHORT, LONG) for address in ADDRESSES]
CLEAN += [f"{SHORT}@call.example.org", f"{SHORT}@[::1]"]
AROUND = [
    *(f"{{}}{end}" for end in (".", ",", ";", "!", "?", "\u2026", "\u3002", "\r\n", " \U0001f600")),
    *(f"{a}{{}}{b}" for a, b in ("()", "[]", "<>", "''", '""', "``", "**", "__", "\u201c\u201d")),
    *(f"{a}{{}}{b}" for a, b in ("\u2018\u2019", "\u201e\u201c", "\u300c\u300d", "\uff08\uff09")),
    "\u00ab\u00a0{}\u00a0\u00bb",
    "```\n{}\n```",
    "> {}",
]
FORMS = [
    "mailto:{0}",
    "MAILTO:{0}?subject=Call",
    "mailto:{1}",
    "{1}",
    "[{0}](mailto:{1})",
    "[join](mailto:{1})",
    "<mailto:{1}|{0}>",
    "facewire call {0}",
    "$ python3 run.py send '{0}'",
    "C:\\Tools\\facewire.exe receive {0}",
    "python -m facewire call <mailto:{0}>",
    "Waiting. On each other machine, run 'facewire call' with this word:\n{0}",
    "Waiting. On each other machine, run facewire call with this word: {0}",
]
INVISIBLE = "\u200b\u200c\u200d\u200e\u200f\u202a\u202c\u2066\u2069\u2060\ufeff\u00ad\u061c\ufe0f"
seeded = settings(derandomize=True, deadline=None, max_examples=150, database=None)


def look_alikes(char):
    others = [chr(ord(char) + 0xFEE0)] if "!" <= char <= "~" else []
    if char.isdigit():
        others += [chr(zero + int(char)) for zero in (0x660, 0x6F0, 0x966, 0xE50)]
    return [char, *others, *("\u2010\u2011\u2013\u2014\u2212\u30fc" if char == "-" else "")]


@pytest.mark.parametrize("clean", CLEAN)
def test_every_form_in_every_wrapping(clean):
    for form in ["{0}", *FORMS]:
        for around in ["{}", *AROUND]:
            text = around.format(form.format(clean, quote(clean, safe="")))
            assert str(parse_invitation(text)) == clean, text


@seeded
@given(st.sampled_from(CLEAN), st.lists(st.sampled_from(AROUND), max_size=3), st.randoms())
def test_other_characters_read_as_ascii(clean, arounds, random):
    text = clean
    for around in arounds:
        text = around.format(text)
    text = "".join(
        random.choice(look_alikes(char)) + random.choice(["", random.choice(INVISIBLE)])
        for char in text
    )
    assert str(parse_invitation(text)) == clean


@pytest.mark.parametrize("clean", CLEAN)
@pytest.mark.parametrize("wrap", ["\n", "\r\n  ", "\n> "])
def test_a_line_may_wrap_anywhere(clean, wrap):
    for place in range(len(clean)):
        assert str(parse_invitation(clean[:place] + wrap + clean[place:])) == clean


@pytest.mark.parametrize(
    "text",
    [
        "481920 7305 5196 @ 10.0.0.2 : 8765 + [fe80: :1a]: 9",
        "481 920\u00a07305\u202f5196@10. 0. 0. 2:87 65+[fe 80::1a]:9",
        "[481920-7305-5196@10.0.0.2](mailto:481920-7305-5196@10.0.0.2):8765+[fe80::1a]:9",
        "481920-7305-5196@10.0.0.2<mailto:481920-7305-5196@10.0.0.2>:8765+[fe80::1a]:9",
        "mailto:481920-7305-5196@10.0.0.2%3A8765%2B%5Bfe80::1a%5D:9",
        "481920\\-7305\\-5196@10\\.0\\.0\\.2:8765\\+\\[fe80::1a\\]:9:",
    ],
)
def test_spaces_and_links_over_a_part(text):
    assert str(parse_invitation(text)) == f"{SHORT}@10.0.0.2:8765+[fe80::1a]:9"


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ("", "not an invitation"),
        ("me@example.org", "not an invitation"),
        ("481920-7305-519@h:1", "too few digits: 13, not 14"),
        ("481920-7305-51966", "too many digits: 15, not 14"),
        ("48192O-7305-5196@h:1", "a letter in place 6"),
        ("481920-73#5-5196@h:1", "a symbol in place 9"),
        ("@h:1", "nothing before its '@'"),
        (f"{SHORT}@", "no address"),
        (LONG, "no address"),
        (f"{SHORT} example.org", "no '@'"),
        (f"{SHORT} 10.0.0.2:8765", "no '@'"),
        (f"{SHORT}@h:1 {SHORT}@h:1", "more than one '@'"),
        (f"Join me: {SHORT}@h:1", "words before"),
        (f"Join me: {LONG}@h:1", "words before"),
        (f"{SHORT}@example.org see you", "words after"),
        (f"{SHORT}@example.org. thanks", "words after"),
        (f"{SHORT}@example.org\nThanks", "words after"),
        (f"{SHORT}@example.org\n\nthanks", "words after"),
        (f"facewire call {SHORT}@example.org --mute", "words after"),
        (f"{SHORT}@h:", "bad port"),
        (f"{SHORT}@h:0", "bad port"),
        (f"{SHORT}@h:1+g:87650", "address 2 of the invitation has a bad port"),
        (f"{SHORT}@h:{SHORT}", "bad port"),
        (f"{SHORT}@h:1+", "address 2 of the invitation has no host"),
        (f"{SHORT}@a+b+c+d+e", "5 addresses"),
        (f"{SHORT}@https://h", "ws:// or wss://"),
        (f"{SHORT}@fe80::1:9", "[ADDRESS]:PORT"),
        (f"{SHORT}@[fe80::1:9", "[ADDRESS]:PORT"),
        (f"{SHORT}@[fe80:1]:9", "valid IP address"),
        (f"{SHORT}@192.168.1", "valid IP address"),
        (f"{SHORT}@192.168.1.500:1", "valid IP address"),
        (f"{SHORT}@example,org", "host name"),
        (f"{SHORT}@example..org", "host name"),
        (f"{SHORT}@h:1/a#b", "path"),
        (f"{LONG}@example.org", "no port"),
        (f"{LONG[:-1]}@h:1", "too few characters before its '@': 23, not 24"),
        (f"{LONG}a@h:1", "too many characters"),
        (f"{LONG[:-1]}0@h:1", "character 24"),
    ],
)
def test_a_wrong_one_is_told_which_part_and_never_its_secret(text, saying):
    with pytest.raises(ProtocolError, match=re.escape(saying)) as refusal:
        parse_invitation(text)
    message = str(refusal.value)
    assert "; " in message
    assert message.isprintable()
    assert not re.search("7305|5196|aaaq", message)


@seeded
@given(st.sampled_from(CLEAN), st.integers(0, 70), st.integers(0, 9), st.text(max_size=4))
def test_a_mangled_one_is_refused_or_reads_the_same_again(clean, place, cut, junk):
    invitation = None
    with suppress(ProtocolError):
        invitation = parse_invitation(clean[:place] + junk + clean[place + cut :])
    if invitation and invitation.servers:
        assert parse_invitation(str(invitation)).room == invitation.room


@pytest.mark.parametrize("clean", CLEAN)
def test_a_script_that_holds_an_invitation_is_not_one(clean):
    assert is_printed_invitation(f"{clean}\n")
    assert not is_printed_invitation(f"facewire call {clean}\n")
