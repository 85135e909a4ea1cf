"""A private Dask cluster: one file holds a key and its self-signed certificate, and serves every role.

Run as a module with ROLE and FILE, for scripts/run-dask, it checks the file. For a scheduler it makes one if need be.
"""

import contextlib
import os
import ssl
import sys
from datetime import UTC, datetime
from pathlib import Path

from distributed import Security

from orchestrator.base.files import PathLike, user_path
from orchestrator.errors import InputError

_ROLES = ("client", "scheduler", "worker")


def create(path: Path) -> None:
    """Write a new key and certificate, valid for a year, which only their owner can read."""
    try:
        made = Security.temporary()
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(made.tls_client_key + made.tls_client_cert)
    except ImportError:
        raise InputError('a certificate needs the package cryptography; run `pip install ".[cluster]"`') from None
    except OSError as error:
        raise InputError(f"cannot write the certificate {path}: {error.strerror}") from None


def security(file: PathLike) -> Security:
    """Dask's settings that admit only those who have this file."""
    path = os.fspath(user_path(file))
    try:
        ssl.create_default_context().load_cert_chain(path)
    except OSError as error:
        cause = "it holds no key with its certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot use the certificate {file}: {cause}") from None
    with contextlib.suppress(ImportError):  # a file that was made elsewhere works without cryptography
        _require_valid_today(Path(path))
    files = {f"tls_{role}_{part}": path for role in _ROLES for part in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=path, **files)


def _require_valid_today(path: Path) -> None:
    """Dask would only say that the certificate does not match."""
    from cryptography import x509

    certificate = x509.load_pem_x509_certificate(path.read_bytes())
    if datetime.now(UTC) > (end := certificate.not_valid_after_utc):
        cure = "delete it, start the scheduler again to make a new one, and copy that to each machine"
        raise InputError(f"the certificate {path} expired on {end:%Y-%m-%d}; {cure}")
    if datetime.now(UTC) < (start := certificate.not_valid_before_utc):
        raise InputError(f"the certificate {path} is not valid until {start:%F %T} UTC; check this machine's clock")


if __name__ == "__main__":
    try:
        if sys.argv[1] == "scheduler" and not Path(sys.argv[2]).exists():
            create(Path(sys.argv[2]))
        security(sys.argv[2])
    except InputError as error:
        sys.exit(str(error))
