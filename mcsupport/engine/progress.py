"""A progress bar for a terminal or JupyterLab, which leaves nothing behind."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

_QUIET_SECONDS = 2.0


@contextmanager
def progress_bar(samples: int, show: bool | None) -> Iterator[Callable[[int], object]]:
    """A function that counts samples. ``show=None`` shows only a long run that somebody watches."""
    notebook = _in_live_notebook()
    watched = notebook or (sys.stderr is not None and sys.stderr.isatty())
    if not (watched if show is None else show):
        yield lambda done: None
        return
    with tqdm(
        total=samples,
        unit=" samples",
        unit_scale=True,
        leave=False,
        file=_Display() if notebook else sys.stderr,
        delay=0 if show else _QUIET_SECONDS,
    ) as bar:
        yield bar.update


def _in_live_notebook() -> bool:
    """JupyterLab lets a cell ask for input; the tools that store or check outputs do not."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    kernel = getattr(shell, "kernel", None)
    return bool(kernel and kernel.get_parent().get("content", {}).get("allow_stdin"))


class _Display:
    """A line of a notebook that can be emptied. Text on stderr would be saved with the cell."""

    encoding = "utf-8"
    handle: Any = None

    def write(self, text: str) -> None:
        from IPython.display import display

        bundle = {"text/plain": text.strip()} if text.strip() else {}
        if self.handle is not None:
            self.handle.update(bundle, raw=True)
        elif bundle:
            self.handle = display(bundle, raw=True, display_id=True)
