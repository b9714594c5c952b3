"""Load the layers from beside this package, whatever the working folder holds.

Their names are common ones: a user's own tasks.py or core.py would otherwise be found first.
"""

import sys
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path

LAYERS = ("core", "schemas", "store", "tasks", "flows")


def load_layers() -> None:
    """Import each layer's package. This is quick, since no `__init__` imports a library."""
    root = Path(__file__).resolve().parents[1]
    for name in LAYERS:
        if module := sys.modules.get(name):
            origin = getattr(module, "__file__", None) or "an unknown place"
            if Path(origin).resolve().parent != root / name:
                raise ImportError(
                    f"ladderflow needs the module name '{name}', which is already taken by "
                    f"{origin}. Rename that module."
                )
        elif (spec := PathFinder.find_spec(name, [str(root)])) and spec.loader:
            sys.modules[name] = module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
