"""Whom we trust when we open a TLS connection."""

import os
import ssl

import truststore

from shared.errors import printable


def client_context() -> ssl.SSLContext:
    """Checks against the system's trust store: python.org's Python for macOS has no roots."""
    # On macOS and Windows, truststore would ignore these two.
    if os.environ.get("SSL_CERT_FILE") or os.environ.get("SSL_CERT_DIR"):
        return ssl.create_default_context()
    return truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)


def not_trusted(server: str, error: ssl.SSLCertVerificationError) -> str:
    """The cause and the cure. On macOS and Windows the reason is the system's own text."""
    reason = printable(getattr(error, "verify_message", None) or str(error))
    return (
        f"the certificate of {server} is not trusted ({reason}); "
        "check the name and this machine's clock, or set SSL_CERT_FILE for a private one"
    )
