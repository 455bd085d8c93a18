"""Our certificate, and whom we trust, from the same keys as for MQTT. Files may be PEM or DER."""

from contextlib import suppress
from datetime import UTC, datetime
from ipaddress import ip_address
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from ...optimizer import InputError
from ...optimizer.files.text import read_bytes
from ..config import TlsConfig

_DER = serialization.Encoding.DER


def _read(path: Path) -> tuple[bytes, bool]:
    data = read_bytes(path, 1 << 20)
    return data, b"-----BEGIN" in data


def _certificates(path: Path) -> list[x509.Certificate]:
    data, pem = _read(path)
    return x509.load_pem_x509_certificates(data) if pem else [x509.load_der_x509_certificate(data)]


class Certificates:
    def __init__(self, tls: TlsConfig, section: str) -> None:
        """Raises `InputError`."""
        if tls.cert_file is None:
            raise InputError(
                f"{section}.tls.cert_file: is required, since in OPC UA both sides have a certificate"
            )
        try:
            own, (data, pem) = _certificates(tls.cert_file)[0], _read(tls.key_file or tls.cert_file)
            key = (serialization.load_pem_private_key if pem else serialization.load_der_private_key)(
                data, None
            )
            self.trusted = _certificates(tls.ca_file) if tls.ca_file else []
            names = own.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            self.uri = names.get_values_for_type(x509.UniformResourceIdentifier)[0]
        except (x509.ExtensionNotFound, IndexError):
            raise InputError(
                f"{section}.tls.cert_file: OPC UA needs a URI among its subjectAltName"
            ) from None
        except InputError:
            raise
        except (ValueError, TypeError):
            raise InputError(f"{section}.tls: not usable PEM or DER files, or the key is encrypted") from None
        if not isinstance(key, RSAPrivateKey) or key.public_key() != own.public_key():
            raise InputError(f"{section}.tls.key_file: should be the certificate's RSA key")
        self.own = own.public_bytes(_DER)
        self.key = key.private_bytes(_DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())

    def distrust(self, peer: bytes, host: str | None = None) -> str | None:
        """Why the peer's certificate is not to be trusted. It must be in `ca_file`, or issued by one that is.

        It must also name `host`, unless it is the only one that is trusted: then no other device could pass.
        """
        try:
            theirs = x509.load_der_x509_certificate(without_issuers(peer))
        except ValueError:
            return "it sent no readable certificate"
        if not theirs.not_valid_before_utc <= datetime.now(UTC) <= theirs.not_valid_after_utc:
            return "its certificate has expired, or is not yet valid"
        if not any(theirs == known or _issued(known, theirs) for known in self.trusted):
            return (
                f"its certificate, for {theirs.subject.rfc4514_string()[:100]}, is not trusted by tls.ca_file"
            )
        hosts = _hosts(theirs)
        if host is None or self.trusted == [theirs] or any(_is_host(host, its) for its in hosts):
            return None
        return (
            f"its certificate is for {', '.join(hosts)[:100] or 'no host'}, not {host};"
            " mend the one or the url, or set opcua.check_host_name to false"
        )


def without_issuers(chain: bytes) -> bytes:
    """A peer may send its issuers after its own certificate. The third and fourth bytes give its length."""
    return chain[: 4 + int.from_bytes(chain[2:4])]


def _hosts(certificate: x509.Certificate) -> list[str]:
    try:
        names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    except (x509.ExtensionNotFound, ValueError):
        return []
    return [*names.get_values_for_type(x509.DNSName), *map(str, names.get_values_for_type(x509.IPAddress))]


def _is_host(host: str, named: str) -> bool:
    with suppress(ValueError):
        return str(ip_address(host)) == named
    host, named = host.casefold().rstrip("."), named.casefold().rstrip(".")
    return named in (host, f"*.{host.partition('.')[2]}")


def _issued(authority: x509.Certificate, certificate: x509.Certificate) -> bool:
    try:
        certificate.verify_directly_issued_by(authority)
        return authority.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except (ValueError, TypeError, InvalidSignature, x509.ExtensionNotFound):
        return False
