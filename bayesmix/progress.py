"""Progress bars, in terminals and notebooks."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_REDRAW = 0.2  # seconds, in a notebook


@contextmanager
def progress_bar(shown: bool, description: str, total: int | None = None) -> Iterator[Callable[..., None]]:
    """Yields `advance(steps=1)`. Without a total the bar pulses, and counts any steps."""
    if not shown:
        yield lambda steps=1: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description:<12}", markup=False), BarColumn(), TimeElapsedColumn()
    bar = Progress(*columns, TextColumn("{task.fields[count]}"), console=Console(stderr=True))
    task, done = bar.add_task(description, total=total, count=""), 0
    with ExitStack() as stack:
        redraw: Callable[[bool], None] = lambda _last: None  # noqa: E731
        if bar.console.is_jupyter:  # there, rich's own live display would need ipywidgets
            redraw = _notebook_display(bar.get_renderable)
        else:
            stack.enter_context(bar)

        def advance(steps: int = 1) -> None:
            nonlocal done
            done += steps
            bar.update(task, completed=done, count=f"{done:,}" + ("" if total is None else f"/{total:,}"))
            redraw(False)

        yield advance
        if total is None:
            bar.update(task, total=1, completed=1)
        redraw(True)


def _notebook_display(render: Callable[[], object]) -> Callable[[bool], None]:
    from IPython.display import display
    from rich.padding import Padding

    handle, drawn = display(Padding(render()), display_id=True), time.monotonic()  # type: ignore[arg-type]

    def redraw(last: bool) -> None:
        nonlocal drawn
        if last or time.monotonic() > drawn + _REDRAW:
            handle.update(Padding(render()))  # type: ignore[arg-type]
            drawn = time.monotonic()

    return redraw
