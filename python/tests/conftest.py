import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def project():
    return Path(__file__).resolve().parents[2]


@pytest.fixture
def command(tmp_path):
    """Runs one of the package's commands, or `python`, in the test's own folder."""

    def run(program, *arguments, **variables):
        words = [Path(sys.executable).with_name(program), *map(str, arguments)]
        environment = os.environ | variables
        return subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)

    return run
