"""Makes `import dreal` give this package."""

import os
import sys
from pathlib import Path

#: The folder with a module `dreal` that stands for ours.
ALIAS = str(Path(__file__).with_name("_alias"))


def register() -> None:
    sys.modules["dreal"] = sys.modules["dreal._dreal_py"] = sys.modules["deltacert.dreal"]


def install() -> None:
    """From now on `import dreal` gives this module, in child processes too."""
    register()
    folders = [own for own in os.getenv("PYTHONPATH", "").split(os.pathsep) if own and own != ALIAS]
    os.environ["PYTHONPATH"] = os.pathsep.join([ALIAS, *folders])
    sys.path[:] = [ALIAS, *(own for own in sys.path if own != ALIAS)]
