"""Keeping `help()` and tab completion to the public interface.

A name with a leading underscore is used only in its own folder. So a result has members with plain
names that serve other parts of varzoo, and not users. Its class lists those as `_internal`.
"""

from abc import ABCMeta
from collections.abc import Iterable
from typing import ClassVar


class _UnlistsInternals(ABCMeta):
    """`help()` reads the class's `dir`, and not the object's."""

    def __dir__(cls) -> list[str]:
        return _listed(cls, super().__dir__())


class Public(metaclass=_UnlistsInternals):
    """An object that users hold. Its internal members work as usual, but are not listed."""

    _internal: ClassVar[frozenset[str]] = frozenset()
    """Each class names its own. Those of its bases are added."""

    def __dir__(self) -> list[str]:
        return _listed(type(self), super().__dir__())


def _listed(kind: type, names: Iterable[str]) -> list[str]:
    internal = {name for base in kind.__mro__ for name in vars(base).get("_internal", ())}
    return [name for name in names if name not in internal]
