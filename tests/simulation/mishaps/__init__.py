"""An operator's mishaps. Each module has its `FAULTS`, and a `check` of what must then hold."""

import importlib
import pkgutil

MODULES = [
    importlib.import_module(it.name) for it in pkgutil.iter_modules(__path__, f"{__name__}.")
]
MISHAPS = [fault for module in MODULES for fault in module.FAULTS]
