"""Progress on standard error: one live line on a terminal, plain lines anywhere else."""

import os
import threading
import time
from typing import Self, TextIO

from evsp.cli._console import say
from evsp.result import Progress, format_cost, format_fleet, format_gap

_TICK_SECONDS = 0.1
_LINE_SECONDS = 1.0  # between plain lines, unless a phase is new
_QUIET_SECONDS = 30.0  # after this a plain line is printed even if nothing has changed
_ERASE_LINE = "\r\x1b[K"
_DROPPED_FIRST = ("bound", "cost", "phase", "time", "gap", "fleet")  # from a line that is too long


class ProgressDisplay:
    """Shows the latest progress. Its own thread keeps the clock going between reports."""

    def __init__(self, stream: TextIO | None, started: float, *, buses: bool = False) -> None:
        self._stream, self._started, self._buses = stream, started, buses
        self._live = stream is not None and stream.isatty() and os.environ.get("TERM") != "dumb"
        self._latest = Progress(0.0, "reading", None, 0, None)
        self._phases = {self._latest.phase}
        self._printed, self._printed_at = _describe(self._latest, buses), 0.0
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._clock = threading.Thread(target=self._keep_ticking, daemon=True)

    def __enter__(self) -> Self:
        self._clock.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._clock.join()
        if self._live:
            say(self._stream, _ERASE_LINE, end="")
        elif _describe(self._latest, self._buses) != self._printed:
            self._show(urgent=True)

    def update(self, progress: Progress) -> None:
        """Take a report from the solver."""
        self._latest = progress
        if progress.phase not in self._phases:
            self._phases.add(progress.phase)
            self._show(urgent=True)

    def note(self, text: str) -> None:
        """Print a line that stays, above the live one."""
        with self._lock:
            say(self._stream, _ERASE_LINE * self._live + text)

    def _keep_ticking(self) -> None:
        while not self._closing.wait(_TICK_SECONDS):
            self._show(urgent=False)

    def _show(self, *, urgent: bool) -> None:
        with self._lock:
            seconds, state = time.monotonic() - self._started, _describe(self._latest, self._buses)
            fields = {"time": f"{seconds:6.1f} s", **state}
            if self._live:
                say(self._stream, _ERASE_LINE + _fitted(fields, self._columns() - 1), end="")
                return
            # Lines thin out as a run grows long.
            pause = _QUIET_SECONDS if state == self._printed else _LINE_SECONDS
            if urgent or seconds - self._printed_at >= max(pause, seconds / 20):
                say(self._stream, _joined(fields))
                self._printed, self._printed_at = state, seconds

    def _columns(self) -> int:
        """The terminal's width: a line that wraps could not be erased."""
        try:
            return (self._stream and os.get_terminal_size(self._stream.fileno()).columns) or 80
        except (OSError, ValueError):
            return 80


def _fitted(fields: dict[str, str], width: int) -> str:
    """Drop whole fields, since a number cut short would mislead."""
    kept = dict(fields)
    for name in _DROPPED_FIRST:
        if len(_joined(kept)) > width:
            kept.pop(name, None)
    return _joined(kept)


def _joined(fields: dict[str, str]) -> str:
    return "  ".join(fields.values())


def _describe(progress: Progress, buses: bool) -> dict[str, str]:
    fields = {"phase": progress.phase}
    if progress.cost is not None:
        fields["cost"] = f"cost {format_cost(progress.cost)}"
    if progress.lower_bound is not None:
        fields["bound"] = f"bound {format_cost(progress.lower_bound)}"
    if progress.gap is not None:
        fields["gap"] = f"gap {format_gap(progress.gap)}"
    if fleet := format_fleet(progress, buses=buses):
        fields["fleet"] = fleet
    return fields
