"""A connection's DTLS certificate. It is known by its fingerprint, so it need say little."""

import secrets
from datetime import UTC, datetime, timedelta

from aiortc import RTCCertificate
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.hashes import SHA256


def short_certificate() -> RTCCertificate:
    """As aiortc's, on P-256, but with a shorter name and serial number: 75 bytes less."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "-")])
    builder = x509.CertificateBuilder(
        issuer_name=name,
        subject_name=name,
        public_key=key.public_key(),
        serial_number=1 + secrets.randbits(62),
        not_valid_before=now - timedelta(days=1),
        not_valid_after=now + timedelta(days=30),
    )
    return RTCCertificate(key, builder.sign(key, SHA256()))
