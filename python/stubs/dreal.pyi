# What `import dreal` gives under `python -m deltacert.dreal`, for the types of the examples.
from deltacert.dreal import *  # noqa: F403
