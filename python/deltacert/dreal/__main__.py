"""Runs a program that was written for dReal, unchanged."""

import os
import runpy
import sys
from pathlib import Path

from ._installing import install

USAGE = """usage: python -m deltacert.dreal SCRIPT [ARGUMENT ...]
       python -m deltacert.dreal -m MODULE [ARGUMENT ...]

Runs it with `import dreal` giving deltacert.dreal. If DELTACERT_CERTIFICATES names a folder,
every certificate is kept there."""


def main() -> int:
    install()
    match sys.argv[1:]:
        case ["-h" | "--help"]:
            print(USAGE)
        case ["-m", module, *rest]:
            sys.argv[:] = [module, *rest]
            runpy.run_module(module, run_name="__main__", alter_sys=True)
        case [script, *rest] if os.path.exists(script):
            sys.argv[:] = [script, *rest]
            sys.path.insert(1, str(Path(script).resolve().parent))
            runpy.run_path(script, run_name="__main__")
        case [script, *_] if not script.startswith("-"):
            print(f"{script}: there is no such file", file=sys.stderr)
            return 2
        case _:
            print(USAGE, file=sys.stderr)
            return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
