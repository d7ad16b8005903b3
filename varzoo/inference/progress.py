"""A progress bar that shows in a terminal or a notebook, and leaves nothing behind."""

import html
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

Advance = Callable[[int], None]


def progress_bar(label: str, total: int, show: bool) -> AbstractContextManager[Advance]:
    """Enter to get a function that advances the bar. Any thread may call it."""
    if show and _in_notebook():
        return _notebook_bar(label, total)
    if show and sys.stderr.isatty():
        return _terminal_bar(label, total)
    return nullcontext(lambda steps: None)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _terminal_bar(label: str, total: int) -> Iterator[Advance]:
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=total)
        yield lambda steps: bar.advance(task, steps)


@contextmanager
def _notebook_bar(label: str, total: int) -> Iterator[Advance]:
    """Plain HTML, because Rich's bar needs ipywidgets in a notebook."""
    from IPython import display

    def draw(done: int) -> dict[str, str]:
        return {"text/html": f'{html.escape(label)} <progress value="{done}" max="{total}">'}

    handle = display.display(draw(0), raw=True, display_id=True)
    lock = threading.Lock()
    done = 0
    drawn = time.monotonic()

    def advance(steps: int) -> None:
        nonlocal done, drawn
        with lock:
            done += steps
            if time.monotonic() - drawn > 0.2:
                drawn = time.monotonic()
                handle.update(draw(done), raw=True)

    try:
        yield advance
    finally:
        handle.update({"text/plain": ""}, raw=True)
