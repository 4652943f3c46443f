import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.hostile.parsers import examples

EDITS = st.lists(
    st.tuples(st.integers(0), st.integers(0), st.integers(0, 3), st.binary(max_size=3))
)


@pytest.mark.parametrize("parser", examples(), ids=lambda parser: parser.__name__)
@given(choice=st.integers(0), edits=EDITS, noise=st.lists(st.binary(max_size=80), max_size=2))
def test_right_messages_that_are_mangled_raise_nothing(parser, choice, edits, noise):
    runs = examples()[parser]
    messages = [bytearray(each) for each in runs[choice % len(runs)]]
    for number, place, cut, put in edits:
        message = messages[number % len(messages)]
        place %= len(message) + 1
        message[place : place + cut] = put
    assert parser([*map(bytes, messages), *noise]) is None
