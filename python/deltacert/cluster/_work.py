"""The folder of finished parts, from which a run goes on and its certificate is merged.

A cube is known by its facts. Its part holds the proof that it has no solution outside some smaller
cubes, which have parts of their own. The cells of a sweep count as cubes too.
"""

from __future__ import annotations

import fcntl
import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from .. import _files, _native
from ._problem import Problem, Runs

#: The cube without facts, which is the whole problem.
ROOT = "[]"

#: What a part hands back if the search from its root cannot succeed.
LOST = "null"


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@dataclass(frozen=True)
class Part:
    #: The cubes that are left, each with the number of splits that lead to it.
    rest: list[tuple[str, int]]
    #: How long the worker took.
    seconds: float
    records: bytes


class Work:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        #: A certificate that has not been checked yet.
        self.candidate = folder / "unchecked.cert"

    def path(self, cube: str) -> Path:
        return self.folder / f"{_sha256(cube.encode())[:32]}.part"

    def keep(self, cube: str, part: Part) -> None:
        """The file has a line with the hash of the rest, a line of JSON, and the records."""
        header = json.dumps({"cube": cube, "rest": part.rest, "seconds": part.seconds})
        contents = header.encode() + b"\n" + part.records
        with _files.replacing(self.path(cube)) as file:
            file.write(_sha256(contents).encode() + b"\n" + contents)

    def load(self, cube: str) -> Part | None:
        """None if the part is missing or damaged."""
        try:
            digest, contents = self.path(cube).read_bytes().split(b"\n", 1)
            line, records = contents.split(b"\n", 1)
            header = json.loads(line)
            if digest.decode() != _sha256(contents) or header["cube"] != cube:
                return None
            rest = [(str(own), max(1, int(depth))) for own, depth in header["rest"]]
            return Part(rest, float(header["seconds"]), records)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def in_order(self, root: str) -> Iterator[tuple[str, bytes]]:
        """Each cube with its records: after those that it left, or in a sweep before them.

        Only one branch is in memory.
        """
        pending = [(root, False)]
        while pending:
            cube, is_ready = pending.pop()
            if (part := self.load(cube)) is None:
                raise OSError(f"{self.path(cube)} is missing or damaged; run again to redo it")
            if is_ready or not part.rest:
                yield cube, part.records
            else:
                rest = [(own, False) for own, _ in reversed(part.rest)]
                pending += [(cube, True), *rest] if root == ROOT else [*rest, (cube, True)]

    def merge(self, source: bytes, delta: str, runs: Runs | None = None, root: str = ROOT) -> None:
        latest = root

        def records() -> Iterator[bytes]:
            nonlocal latest
            for latest, own in self.in_order(root):  # noqa: B007
                yield own

        with _files.replacing(self.candidate) as file:
            try:
                _native.merge(file.name, source, delta, runs, root, records())
            except ValueError:
                self.path(latest).unlink()
                raise


@contextmanager
def opened(folder: str | os.PathLike[str], problem: Problem) -> Iterator[Work]:
    """The folder, which must be new, empty, or of this problem. One driver at a time has it."""
    work, manifest = Work(Path(folder)), Path(folder, "problem.json")
    expected = {
        "version": _native.VERSION,
        "problem": _sha256(problem.source),
        "precision": problem.deltas,
        "number of jumps": problem.runs and list(problem.runs),
    }
    work.folder.mkdir(parents=True, exist_ok=True)
    lock = os.open(work.folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ValueError(f"{folder}: another run is using this folder") from None
        except OSError:
            pass  # Some network file systems have no locks.
        unfinished = list(work.folder.glob(f"{_files.UNFINISHED}{'[0-9a-f]' * 16}"))
        if manifest.exists():
            _confirm(manifest, expected)
        elif len(os.listdir(work.folder)) > len(unfinished):
            raise ValueError(f"{folder}: this folder holds other files; name a new or empty one")
        else:
            with _files.replacing(manifest) as file:
                file.write(json.dumps(expected).encode())
        for path in unfinished:
            path.unlink()
        yield work
    finally:
        os.close(lock)


def _confirm(manifest: Path, expected: Mapping[str, object]) -> None:
    try:
        found = dict(json.loads(manifest.read_bytes()))
    except (ValueError, TypeError):
        raise ValueError(f"{manifest}: this file is damaged; name a new folder") from None
    for key, value in expected.items():
        if found.get(key) != value:
            raise ValueError(f"{manifest.parent}: this folder is for another {key}; name a new one")
