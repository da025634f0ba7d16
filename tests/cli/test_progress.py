"""The live line goes on counting while no iteration ends."""

import io
import sys
import threading
from types import SimpleNamespace

import pytest

from lagrangian._cli import progress

PATIENCE = 60  # seconds: only a failing test waits this long


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Condition()

    def isatty(self):
        return True

    def write(self, text):
        with self.written:
            self.written.notify_all()
            return super().write(text)

    def shows(self, text):
        with self.written:
            return self.written.wait_for(lambda: text in self.getvalue(), PATIENCE)


@pytest.fixture
def clock(monkeypatch):
    """The time that the line reads, which stands still unless a test moves it."""
    clock = SimpleNamespace(now=100.0)
    monkeypatch.setattr(progress, "monotonic", lambda: clock.now)
    monkeypatch.setattr(progress, "PAUSE", 0.001)
    return clock


def step(iteration):
    figures = {"objective": 2.5, "primal_residual": 0.1, "dual_residual": 0.01}
    return SimpleNamespace(method="alm", iteration=iteration, **figures)


def test_a_thread_counts_the_seconds_before_and_between_iterations(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with progress.live_line() as callback:
        assert terminal.shows("\r0.0 s  preparing")
        clock.now += 3
        assert terminal.shows("\r3.0 s  preparing")
        callback(step(1))
        assert "\r3.0 s  alm 1  objective 2.5" in terminal.getvalue()
        callback(step(2))
        clock.now += 4
        assert terminal.shows("\r7.0 s  alm 2  objective 2.5  primal 1e-01  dual 1e-02")
    *_, last, wipe, end = terminal.getvalue().split("\r")
    assert wipe == " " * len(last) and end == ""


def test_ctrl_c_ends_the_thread_and_wipes_the_line(clock, monkeypatch):
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt), progress.live_line():
        assert terminal.shows("preparing")
        raise KeyboardInterrupt
    assert set(threading.enumerate()) <= before
    assert terminal.getvalue().endswith(f"preparing\r{' ' * len('0.0 s  preparing')}\r")


def test_a_terminal_that_has_gone_does_not_end_the_solve(clock, monkeypatch):
    class Gone(Terminal):
        def write(self, text):
            raise OSError("Input/output error")

    monkeypatch.setattr(sys, "stderr", Gone())
    with progress.live_line() as callback:
        assert callback(step(1)) is None


def test_nothing_is_drawn_without_a_terminal(clock, capsys):
    with progress.live_line() as callback:
        assert callback is None
    assert capsys.readouterr().err == ""
