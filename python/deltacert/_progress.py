"""One line that says how a long `verify` is getting on, on a terminal or in a notebook."""

from __future__ import annotations

import shutil
import sys
import time

#: The seconds before the first line, and between two.
_DELAY, _PAUSE = 1.0, 0.25


class Progress:
    def __init__(self) -> None:
        is_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._stream = sys.stdout if is_notebook else sys.stderr if is_terminal else None
        self._began = time.monotonic()
        self._due, self._width = self._began + _DELAY, 0

    def __call__(self, state: str) -> None:
        if (now := time.monotonic()) >= self._due:
            self._due = now + _PAUSE
            self._show(f"verifying, {now - self._began:.0f} s: {state}")

    def _show(self, text: str) -> None:
        line = text[: shutil.get_terminal_size((120, 0)).columns - 1]
        if self._stream and (line or self._width):
            print(f"\r{line.ljust(self._width)}\r", end="", file=self._stream, flush=True)
        self._width = len(line)

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self._show("")
