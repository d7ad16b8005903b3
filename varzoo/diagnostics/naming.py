"""Taking one thing, a list of them, or a dict by name."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from varzoo.errors import InputError


def by_name(given: Any, kind: type, label: Callable[[Any], str]) -> dict[str, Any]:
    """A dict of instances of `kind`. Where labels repeat, the later ones are numbered."""
    if isinstance(given, Mapping):
        names = [str(name) for name in given]
        items = list(given.values())
    else:
        several = isinstance(given, Iterable) and not isinstance(given, str)
        names = []
        items = list(given) if several else [given]
    for item in items or [None]:
        if isinstance(item, type) or not isinstance(item, kind):
            got = f"the class {item.__name__}" if isinstance(item, type) else type(item).__name__
            raise InputError(
                f"Expected a {kind.__name__}, or a list or dict of them, and got {got}."
            )
    seen: Counter[str] = Counter()
    named = {}
    for name, item in zip(names or map(label, items), items, strict=True):
        seen[name] += 1
        named[name if seen[name] == 1 else f"{name} ({seen[name]})"] = item
    return named
