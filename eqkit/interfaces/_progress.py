"""Word from a long calculation, so that nobody waits in silence."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_FIRST_WORD = 2.0
_BETWEEN_WORDS = 10.0
_LONGEST_PAUSE = 2.0


class Progress:
    """Says on standard error what is being done, once that has taken some seconds."""

    def __init__(self, *, silent: bool = False) -> None:
        self._start = time.monotonic()
        self._due = float("inf") if silent else self._start + _FIRST_WORD
        self._task = self._step = ""
        self._last = self._start

    def resume(self) -> None:
        """For work that comes in pieces: after a pause, the next piece counts as a new wait."""
        now = time.monotonic()
        if not 0 <= now - self._last < _LONGEST_PAUSE:
            self._start = now
            self._due = self._due if self._due == float("inf") else now + _FIRST_WORD

    def begin(self, task: str) -> None:
        """Name the task that is under way."""
        self._task, self._step = task, ""
        self._speak_if_due()

    def advance(self, step: str) -> None:
        """Name the step that the task has reached."""
        self._step = step
        self._speak_if_due()

    @contextmanager
    def watching(self) -> Iterator[None]:
        """Speak also while one step takes long. Not for use around an executor, since threads and forks clash."""
        finished = threading.Event()

        def watch() -> None:
            while not finished.wait(1.0):
                self._speak_if_due()

        watcher = threading.Thread(target=watch, daemon=True)
        watcher.start()
        try:
            yield
        finally:
            finished.set()
            watcher.join()

    def _speak_if_due(self) -> None:
        now = self._last = time.monotonic()
        if now >= self._due and sys.stderr is not None:
            self._due = now + _BETWEEN_WORDS
            doing = "; ".join(filter(None, (self._task, self._step)))
            print(f"eqkit: still working after {now - self._start:.0f} s: {doing}.", file=sys.stderr, flush=True)
