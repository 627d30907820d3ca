"""With this folder on the path, `import dreal` gives `deltacert.dreal`, in child processes too."""

from deltacert.dreal._installing import register

register()
