"""Refuses a processor on which the native module would crash. It is imported before that."""

import os
import sys

NEEDED = ("avx2", "fma")


def features() -> set[str] | None:
    """Those of an x86-64 processor, or None if it is another kind or they cannot be read."""
    if os.uname().machine != "x86_64":
        return None
    try:
        if sys.platform == "darwin":
            import subprocess

            keys = ["machdep.cpu.features", "machdep.cpu.leaf7_features"]
            said = subprocess.run(["sysctl", "-n", *keys], capture_output=True, text=True)
            return set(said.stdout.lower().split()) or None
        with open("/proc/cpuinfo") as lines:
            return next((set(line.split()) for line in lines if line.startswith("flags")), None)
    except OSError:
        return None


def require(present: set[str] | None) -> None:
    missing = [name.upper() for name in NEEDED if present is not None and name not in present]
    if missing:
        raise ImportError(
            f"deltacert needs a processor with AVX2 and FMA, and this one lacks "
            f"{' and '.join(missing)}. check-cert alone, built with cargo, runs on any."
        )


require(features())
