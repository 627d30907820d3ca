"""Writes files so that each is either whole and new, or as it was."""

import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

#: The environment variable that names a folder for every certificate.
TRAIL = "DELTACERT_CERTIFICATES"

#: What the name of a file begins with while it is being written.
UNFINISHED = ".deltacert"


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        with open(target, "wb") as device:
            yield device
        return
    temporary = target.with_name(UNFINISHED + os.urandom(8).hex())
    try:
        with open(temporary, "xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        temporary.unlink(missing_ok=True)


def move(source: Path, path: str | os.PathLike[str]) -> None:
    """Renames a whole file, or copies it if `path` is a device or on another file system."""
    target = Path(path).resolve()
    if target.is_file() or not target.exists():
        with suppress(OSError):
            os.replace(source, target)
            return
    with open(source, "rb") as whole, replacing(path) as file:
        shutil.copyfileobj(whole, file)
    source.unlink()


def leave_trail(certificate: bytes, verdict: str) -> None:
    """The names sort by time."""
    if folder := os.environ.get(TRAIL):
        os.makedirs(folder, exist_ok=True)
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        when = time.strftime("%Y%m%dT%H%M%S", time.gmtime(seconds)) + f".{nanoseconds:09}Z"
        digest = hashlib.sha256(certificate).hexdigest()[:12]
        with replacing(Path(folder, f"{when}-{verdict}-{digest}.cert")) as file:
            file.write(certificate)
