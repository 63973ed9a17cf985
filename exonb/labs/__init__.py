"""Figures with controls. Declare one with `lab`, or take one of the library's as `labs.NAME`.

A lab left last in a cell shows its controls, and calling it gives the figure at those settings.
"""

import importlib
import pkgutil

from exonb.labs._handles import handle
from exonb.labs.controls import Choice, Play, Seed, Slider, Step
from exonb.labs.declaration import Lab, lab

__all__ = ["Choice", "Play", "Seed", "Slider", "Step", "all_labs", "handle", "lab"]


def all_labs() -> dict[str, Lab]:
    """Every lab declared in this package's chapter modules, by name, in the book's order."""
    chapters = [m.name for m in pkgutil.iter_modules(__path__) if m.name.startswith("chapter")]
    modules = [importlib.import_module(f"{__name__}.{chapter}") for chapter in sorted(chapters)]
    return {v.name: v for module in modules for v in vars(module).values() if isinstance(v, Lab)}


def __getattr__(name: str) -> Lab:
    if name.startswith(("_", "chapter")) or name not in (found := all_labs()):
        raise AttributeError(f"there is no lab named {name!r}; all_labs() lists them")
    return found[name]


def __dir__() -> list[str]:
    return [*__all__, *all_labs()]
