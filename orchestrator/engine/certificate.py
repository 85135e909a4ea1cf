"""A private Dask cluster: one file holds a key and its self-signed certificate, and serves every role.

Run as a module, it makes the file FILE unless that exists, for scripts/run-dask.
"""

import os
import ssl
import sys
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
    files = {f"tls_{role}_{part}": path for role in _ROLES for part in ("cert", "key")}
    return Security(require_encryption=True, tls_ca_file=path, **files)


if __name__ == "__main__":
    try:
        if not Path(sys.argv[1]).exists():
            create(Path(sys.argv[1]))
    except InputError as error:
        sys.exit(str(error))
