"""With this folder on the path, `import dreal` gives `deltacert.dreal`, in child processes too."""

import sys

import deltacert.dreal

sys.modules[__name__] = deltacert.dreal
