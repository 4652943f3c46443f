"""A session's configuration, from what the user asked for."""

from facewire.calling.plan import Plan
from protocol.avatar.appearance import Appearance
from protocol.control import FORWARD, GATEWAY, LIVE, RTP, SNAPSHOT, TEXT, VERSIONS, Hello
from protocol.session.config import SessionConfig
from protocol.stream import CODECS, SHAPES
from protocol.voice.codecs import available_codecs


def session_config(
    plan: Plan, appearance: Appearance = None, *, speaks: bool = False, live: bool = False
) -> SessionConfig:
    options = plan.options
    features = {
        RTP: options.codec != "classic",  # the paper's frames stay on the data channel
        TEXT: True,
        LIVE: True,
        SNAPSHOT: plan.receives,
        FORWARD: options.codec != "classic" and options.forwarding != "off",
        GATEWAY: plan.via_gateway,
    }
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
        features=[feature for feature, has_it in features.items() if has_it],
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
