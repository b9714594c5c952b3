"""Find the claims files, fingerprint them, and tell their encoding."""

import codecs
import glob
import gzip
import re
import sys
import zlib
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import IO, cast

from schemas.errors import InputError, NotArrivedError
from schemas.manifest import InputFile
from schemas.question import Answer, Question
from store.files import digest_of_file

BLOCK = 1 << 20
AS_OF = re.compile(r"\{as_of(?::([^}]*))?\}")
# How a file of each kind starts. A workbook is a zip archive, or in the old format a compound file.
GZIP, PARQUET, WORKBOOKS = b"\x1f\x8b", b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
ENCODINGS = {
    "utf-8": "Unicode",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "cp850": "Western European, from DOS",
}


@dataclass(frozen=True)
class SourceFile:
    """A file of claims or premiums, with the size and time that it had when it was found."""

    path: Path
    name: str  # as messages and the record show it
    size: int
    modified: int
    head: bytes

    @cached_property
    def sha256(self) -> str:
        """The file's hash, computed on demand. Raises if the file has changed since it was read."""
        digest = digest_of_file(self.path)
        self.require_unchanged()
        return digest

    @property
    def stem(self) -> str:
        """The file's name, without folders or extensions."""
        return Path(self.name.removesuffix(".gz")).stem

    @property
    def gzipped(self) -> bool:
        return self.head.startswith(GZIP)

    @property
    def plain_text(self) -> bool:
        """Whether the file is uncompressed text, and not gzip, Parquet or a workbook."""
        return not self.head.startswith((GZIP, PARQUET, *WORKBOOKS))

    def record(self) -> InputFile:
        """The file's entry in a run's manifest."""
        return InputFile(name=self.name, sha256=self.sha256, size=self.size)

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file for reading bytes, unpacked if it is gzipped."""
        try:
            with gzip.open(self.path) if self.gzipped else self.path.open("rb") as stream:
                yield cast(IO[bytes], stream)
        except (OSError, EOFError, zlib.error) as error:
            raise self.damaged(error) from None

    def damaged(self, error: Exception) -> InputError:
        """The error for a file that its reader gives up on, which may only be half written."""
        return NotArrivedError(
            f"{self.name} is damaged, or not yet whole ({error})", "Export it again."
        )

    def require_unchanged(self) -> None:
        """Raise if the file has changed, since one that is being written must not be valued."""
        now = self.path.stat() if self.path.exists() else None
        if now is None or (now.st_size, now.st_mtime_ns) != (self.size, self.modified):
            raise NotArrivedError(
                f"{self.name} changed while it was read", "Run again once it is whole."
            )


def find(pattern: str, folder: Path, as_of: date | None) -> list[SourceFile]:
    """The files that a path or glob names, in order."""
    if AS_OF.search(pattern):
        if as_of is None:
            raise InputError(f"The path {pattern} depends on the as-of date. Give --as-of.")
        pattern = AS_OF.sub(lambda found: format(as_of, found[1] or ""), pattern)
    pattern = str(Path(pattern).expanduser())
    names = [pattern]
    if not (folder / pattern).exists():
        names = sorted(glob.glob(pattern, root_dir=folder, recursive=True))  # noqa: PTH207
        # Excel keeps a ~$ lock file beside an open workbook.
        names = [n for n in names if (folder / n).is_file() and not Path(n).name.startswith("~$")]
    if not names:
        raise NotArrivedError(f"No file matches {folder / pattern}", "Check the path.")
    files = [look_at(folder / name, name) for name in names]
    first: dict[str, SourceFile] = {}
    sizes = Counter(file.size for file in files)
    for file in files:
        if sizes[file.size] > 1 and (twin := first.setdefault(file.sha256, file)) is not file:
            raise InputError(
                f"{twin.name} and {file.name} are the same file, whose claims would count twice. "
                "Remove one, or narrow the path."
            )
    return files


def look_at(path: Path, name: str) -> SourceFile:
    """Describe the file at a path. `name` is what messages and the manifest call it."""
    try:
        status = path.stat()
        with path.open("rb") as stream:
            head = stream.read(8)
    except OSError as error:
        # On Windows, the program that is writing a file keeps others out.
        if sys.platform == "win32" and isinstance(error, PermissionError) and path.is_file():
            raise NotArrivedError(
                f"Cannot read {name}: it is in use, or not yours to read",
                "Run again once it is whole.",
            ) from None
        raise InputError(f"Cannot read {name}: {error.strerror}. Name a file or a glob.") from None
    if not head:
        raise NotArrivedError(f"{name} is empty", "Export it again.")
    return SourceFile(path, name, status.st_size, status.st_mtime_ns, head)


def encoding_of(file: SourceFile, stated: str | None, notes: list[str]) -> str:
    """Find a text file's encoding. Adds a note if the encoding had to be assumed."""
    with file.open() as stream:
        block = stream.read(BLOCK)
        for mark, name in MARKS:
            if block.startswith(mark):
                return name
        if stated:
            return stated
        if block[:2].count(0) == 1:
            return "utf-16-be" if block[0] == 0 else "utf-16-le"
        decoder = codecs.getincrementaldecoder("utf-8")()
        try:
            while block:
                if not block.isascii() or decoder.getstate()[0]:
                    decoder.decode(block)
                block = stream.read(BLOCK)
            decoder.decode(b"", final=True)
        except UnicodeDecodeError:
            # Western text has accents one or two at a time. Other scripts come in longer runs.
            if re.search(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]", block):
                raise which_encoding(
                    file,
                    f"{file.name} is not UTF-8, and its encoding cannot be told. Save it as "
                    "UTF-8, or set `source.encoding` (such as cp1250, cp1251 or cp932).",
                ) from None
            notes.append(
                f"{file.name} is not UTF-8 and was read as Windows-1252. If names look wrong, "
                "set `source.encoding`."
            )
            return "cp1252"
    return "utf-8"


def which_encoding(file: SourceFile, problem: str) -> InputError:
    """Ask for a file's encoding, with a sample of its text in each one that can read all of it."""
    answers = []
    marked = file.head.startswith(tuple(mark for mark, _ in MARKS)) or 0 in file.head[:2]
    for name, script in {} if marked else ENCODINGS.items():
        decoder, sample = codecs.getincrementaldecoder(name)(), ""
        with file.open() as stream, suppress(UnicodeError):
            while block := stream.read(BLOCK):
                text = decoder.decode(block)
                if not sample and (found := re.search(r"\w{0,12}[^\x00-\x7f]+\w{0,12}", text)):
                    sample = f", as in {found[0][:30]!r}"
            decoder.decode(b"", final=True)
            answers.append(Answer.of(script + sample, encoding=name))
    return Question(problem, answers) if answers else InputError(problem)
