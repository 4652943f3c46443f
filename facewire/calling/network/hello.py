"""A session's configuration, from what the user asked for."""

from facewire.calling.plan import Plan
from protocol.avatar.appearance import Appearance
from protocol.control import LIVE, RTP, TEXT, VERSIONS, Hello
from protocol.session.config import SessionConfig
from protocol.stream import CODECS, SHAPES
from protocol.voice.codecs import available_codecs


def session_config(
    plan: Plan, appearance: Appearance = None, *, speaks: bool = False, live: bool = False
) -> SessionConfig:
    options = plan.options
    hello = Hello(
        VERSIONS,
        [*CODECS, SHAPES],
        plan.sends,
        plan.receives,
        bundles=True,
        voices=available_codecs(),
        speaks=speaks,
        serves=plan.invitation is None and not plan.servers,
        name=options.name or "",
        # The classic codec is the paper's path, whose frames stay on the data channel.
        features=[TEXT, LIVE] if options.codec == "classic" else [RTP, TEXT, LIVE],
    )
    return SessionConfig(
        hello.with_appearance(appearance),
        options.codec,
        options.bitrate,
        options.patience,
        records=plan.take_file is not None,
        prefer=options.prefer,
        live=live,
    )
