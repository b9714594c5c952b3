"""A database's address, as SQLAlchemy reads it, and in forms that hold no secret."""

import re
from typing import TYPE_CHECKING

from schemas.errors import InputError

if TYPE_CHECKING:
    from sqlalchemy import URL

ADDRESS = re.compile(r"[\w+]{2,}://")
SECRET = re.compile(r"(?i)pass(?!file)|pwd|secret|token|credential|odbc_connect|(?<!ssl)key$")
# The options that say where the data is. Only these are shown, since any other might be a secret.
PLAIN = ("host", "port", "dbname", "database", "service", "user", "sslmode", "driver")
FORM = (
    "Write it as postgresql://user@host/name or sqlite:///claims.db, and give its password by "
    "`password_env`. Within an address, write @ as %40, / as %2F and & as %26."
)


def parsed(address: str) -> "URL":
    """The parts of an address. One in which a password could pass for another part is refused."""
    import sqlalchemy as sa  # slow to import, and most books are files

    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise InputError(f"source.url is no database address. {FORM}") from None
    if _is_ambiguous(address, url):
        raise InputError(f"source.url can be read in more than one way. {FORM}")
    return url


def _is_ambiguous(address: str, url: "URL") -> bool:
    rest = address.partition("://")[2]
    if rest.startswith("/"):  # the path of a file, or a local socket
        return False
    if url.password is not None:  # it runs from the first colon to the next @
        password, _, rest = rest.partition(":")[2].partition("@")
        if any(map(SECRET.search, re.findall(r"[?&](\w+)=", password))):
            return True  # what looks like a password is a port, a name and options
    elif url.username is not None:
        if "?" in url.username:
            return True
        rest = rest[re.match(r"[^:/]*@", rest).end() :]  # type: ignore[union-attr]
    place, _, options = rest.partition("?")
    keys = [option.partition("=")[0] for option in options.split("&") if "@" in option]
    may_hold_one = (*PLAIN, "application_name")
    return "@" in place or any(
        not (key in may_hold_one or (key.isidentifier() and SECRET.search(key))) for key in keys
    )


def secrets_of(url: "URL") -> list[str]:
    """The password, and each option that is one or that holds one."""
    options = url.normalized_query.items()
    own = [value for key, values in options for value in values if _is_secret(key, value)]
    return [str(secret) for secret in (url.password, *own) if secret]


def _is_secret(key: str, value: str) -> bool:
    return bool(SECRET.search(key) or re.search(r"(?i)(password|pwd)\s*=", value))


def without_password(address: str) -> str:
    """An address that still connects, once its password is given by other means."""
    url = parsed(address)
    options = url.normalized_query.items()
    return _written(url, [k for k, own in options if not any(_is_secret(k, v) for v in own)])


def shown(address: str) -> str:
    """An address for messages and for the record."""
    return _written(parsed(without_password(address)), list(PLAIN))


def _written(url: "URL", options: list[str]) -> str:
    query = {key: value for key, value in url.query.items() if key in options}
    own = url.create(url.drivername, url.username, None, url.host, url.port, url.database, query)
    return own.render_as_string()


def quoted(given: object) -> str:
    """A mistaken value as a message shows it: its start, and nothing of an address in it."""
    text = str(given)
    if address := ADDRESS.search(text):
        text = f"{text[: address.end()]}..."
    return repr(text[:60])
