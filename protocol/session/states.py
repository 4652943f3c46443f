"""The states of the connection with one participant.

After every input, the connection works out which triggers hold. It takes the first of them that
`TRANSITIONS` lists for its state, and repeats until none applies.
"""

from enum import Enum, auto


class State(Enum):
    CONNECTED = auto()
    """The channels are open. Under a cap, our hello waits until set-up's bytes are paid for."""
    GREETING = auto()
    """Our hello is sent, and theirs is awaited."""
    STARTING = auto()
    """The hellos agree. Voice and motion wait for the first portrait to leave."""
    LIVE = auto()
    INTERRUPTED = auto()
    """Nothing has been heard for a while."""
    CLOSING = auto()
    """We are hanging up, and the last frames are leaving."""
    CLOSED = auto()


class Trigger(Enum):
    """In order of precedence."""

    FAULT = auto()
    """Their hello does not fit ours, or they send only invalid data."""
    PEER_LEFT = auto()
    """They said bye, or closed the transport."""
    DROPPED = auto()
    """We are closing the transport, and cannot wait."""
    TIMED_OUT = auto()
    """No hello came, or the silence outlasted our patience, or their program has exited."""
    HANG_UP = auto()
    CAP_PAID = auto()
    HELLO = auto()
    READY = auto()
    SILENCE = auto()
    HEARD = auto()
    FLUSHED = auto()


_OPEN = [state for state in State if state is not State.CLOSED]

TRANSITIONS: dict[tuple[State, Trigger], State] = {
    (State.CONNECTED, Trigger.CAP_PAID): State.GREETING,
    # A bye with no hello before it would be taken for a client that is not facewire.
    (State.CONNECTED, Trigger.HANG_UP): State.GREETING,
    (State.GREETING, Trigger.HELLO): State.STARTING,
    (State.GREETING, Trigger.TIMED_OUT): State.CLOSED,
    (State.GREETING, Trigger.HANG_UP): State.CLOSED,
    (State.STARTING, Trigger.READY): State.LIVE,
    (State.STARTING, Trigger.TIMED_OUT): State.CLOSED,
    (State.STARTING, Trigger.HANG_UP): State.CLOSED,
    (State.LIVE, Trigger.SILENCE): State.INTERRUPTED,
    (State.LIVE, Trigger.TIMED_OUT): State.CLOSED,
    (State.LIVE, Trigger.HANG_UP): State.CLOSING,
    (State.INTERRUPTED, Trigger.HEARD): State.LIVE,
    (State.INTERRUPTED, Trigger.TIMED_OUT): State.CLOSED,
    (State.INTERRUPTED, Trigger.HANG_UP): State.CLOSING,
    (State.CLOSING, Trigger.FLUSHED): State.CLOSED,
    **{
        (state, trigger): State.CLOSED
        for state in _OPEN
        for trigger in (Trigger.FAULT, Trigger.PEER_LEFT, Trigger.DROPPED)
    },
}
