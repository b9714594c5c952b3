"""Any user of a machine can reach a loopback port, so a server that we start needs a password."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from shlex import quote

from prefect.context import refresh_global_settings_context
from prefect.settings import get_current_settings

OF_SERVER, OF_CLIENT = "PREFECT_SERVER_API_AUTH_STRING", "PREFECT_API_AUTH_STRING"


def require_credential() -> None:
    """Unless a server is configured, give this process and its children one new credential.

    A credential that the user has set stands.
    """
    settings = get_current_settings()
    if settings.api.url:
        return
    own = settings.server.api.auth_string or settings.api.auth_string
    credential = own.get_secret_value() if own else f"ladderflow:{secrets.token_urlsafe(24)}"
    os.environ[OF_SERVER] = os.environ[OF_CLIENT] = credential
    os.environ.setdefault("PREFECT_SERVER_CORS_ALLOWED_ORIGINS", "http://127.0.0.1")
    refresh_global_settings_context()


@contextmanager
def credential_file(path: Path, api: str) -> Iterator[None]:
    """Keep the server's address and credential in a private file. A log would show them to all."""
    path.unlink(missing_ok=True)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
        file.write(f"PREFECT_API_URL={api}\n{OF_CLIENT}={quote(os.environ[OF_CLIENT])}\n")
    try:
        yield
    finally:
        path.unlink(missing_ok=True)
