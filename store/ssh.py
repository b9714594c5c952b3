"""Make and check SSH signatures. OpenSSH's `ssh-keygen -Y` does all the cryptography."""

import re
import subprocess
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.errors import InputError

NAMESPACE = "ladderflow"  # so that a signature on a git commit is never one on a run
SECONDS = 600  # long enough to type a passphrase, or to touch a hardware key
LISTED = re.compile(r'\s*(?P<names>"[^"]*"|\S+)\s(?:.*?\s)?(?P<key>AAAA[A-Za-z0-9+/=]+)')


@dataclass(frozen=True)
class Signer:
    """The owner of a key, as an `allowed_signers` file has it."""

    name: str
    names: frozenset[str]  # all that the file gives to this key
    key: str  # its fingerprint

    def is_called(self, name: str | None) -> bool:
        """Whether that is one of the names. The login `anna` is taken for anna@example.org."""
        other = (name or "").casefold()
        return any(
            other in (own, own.partition("@")[0]) or own == other.partition("@")[0]
            for own in map(str.casefold, self.names)
        )

    def is_same(self, other: "Signer") -> bool:
        """Whether both are one person, by a key or by a name."""
        return self.key == other.key or any(map(self.is_called, other.names))


def listed_keys(allowed: str) -> set[tuple[str, str]]:
    """Each name in an `allowed_signers` file, with each of its public keys."""
    lines = filter(None, map(LISTED.match, without_comments(allowed).splitlines()))
    return {(name, own["key"]) for own in lines for name in own["names"].strip('"').split(",")}


def without_comments(allowed: str) -> str:
    """The lines of an `allowed_signers` file that count."""
    lines = (line.strip() for line in allowed.splitlines())
    return "".join(f"{line}\n" for line in lines if line and not line.startswith("#"))


def read_allowed(path: Path) -> str:
    """The content of an `allowed_signers` file, which must list a key."""
    form = "Each of its lines is a name and a public key: anna@example.org ssh-ed25519 AAAA..."
    try:
        allowed = without_comments(path.read_text("utf-8-sig", "replace"))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {form}") from None
    if "PRIVATE KEY-----" in allowed:  # the content goes into the log
        raise InputError(f"{path} holds a private key, and must hold only public ones. {form}")
    if not listed_keys(allowed):
        raise InputError(f"{path} lists no signer. {form}")
    return allowed


def sign(statement: bytes, key: Path) -> bytes:
    """Sign with a private key, or with the public half of one that the SSH agent holds."""
    with TemporaryDirectory(prefix="ladderflow-") as folder:
        (file := Path(folder, "statement")).write_bytes(statement)
        # The standard input is left to ssh-keygen, which may ask for a passphrase.
        done = _keygen("sign", "-n", NAMESPACE, "-f", key.expanduser(), file)
        if done.returncode:
            why = (done.stderr.decode(errors="replace").strip().splitlines() or ["it failed"])[-1]
            raise InputError(
                f"Cannot sign with {key}: {why.rstrip('.')}. Give your private SSH key, such as "
                "~/.ssh/id_ed25519, and its passphrase if it has one."
            )
        return file.with_suffix(".sig").read_bytes()


def signer_of(statement: bytes, signature: bytes, allowed: str, time: datetime) -> Signer | None:
    """Who made a signature. None if it is not on this statement, or by no key allowed then."""
    with TemporaryDirectory(prefix="ladderflow-") as folder:
        (listed := Path(folder, "allowed")).write_text(allowed, "utf-8")
        (file := Path(folder, "signature")).write_bytes(signature)
        given: list[str | Path] = [
            "-f",
            listed,
            "-s",
            file,
            f"-Overify-time={time.astimezone():%Y%m%d%H%M%S}",
        ]
        found = _keygen("find-principals", *given, content=b"")
        names = [] if found.returncode else found.stdout.decode(errors="replace").splitlines()
        # A pattern such as *@example.org names nobody, so it cannot tell two people apart.
        for name in (name for name in names if name and not re.search(r"[*?!]", name)):
            done = _keygen("verify", "-n", NAMESPACE, "-I", name, *given, content=statement)
            if not done.returncode:
                pairs = listed_keys(allowed)
                keys = {key for own, key in pairs if own == name}
                aliases = {own for own, key in pairs if key in keys}
                fingerprint = done.stdout.decode(errors="replace").split()[-1]
                return Signer(name, frozenset({*names, *aliases}), fingerprint)
    return None


def _keygen(
    *arguments: str | Path, content: bytes | None = None
) -> "subprocess.CompletedProcess[bytes]":
    command = ["ssh-keygen", "-Y", *map(str, arguments)]
    try:
        return subprocess.run(command, input=content, capture_output=True, timeout=SECONDS)
    except FileNotFoundError:
        raise InputError(
            "Signatures need `ssh-keygen`, which is not on the PATH. Install the OpenSSH client, "
            "version 8.7 or later."
        ) from None
    except subprocess.TimeoutExpired:
        raise InputError(
            f"ssh-keygen got no answer in {SECONDS // 60} minutes. Try again."
        ) from None
