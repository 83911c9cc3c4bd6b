import resource
import time

from farfield.clock import Clock


def test_the_clock_counts_children_and_stands_still_in_nested_pauses(monkeypatch):
    now, clock = [1.0], Clock()
    monkeypatch.setattr(time, "process_time", lambda: now[0])
    monkeypatch.setattr(resource, "getrusage", lambda _: resource.struct_rusage([20.0, 10.0] + [0] * 14))
    for act in (clock.pause, clock.pause, clock.resume, clock.resume):
        act()
        now[0] += 1
    assert clock() == 32
