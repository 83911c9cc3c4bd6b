"""A room from above and its decay, as SVG."""

from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

from farfield.io.settings import parse
from farfield.room.conditions import Room
from farfield.room.geometry import Point, ends

_WIDTH = 320


def room_plan(values: Mapping[str, Any]) -> str:
    room = parse(Room, {key: value for key, value in values.items() if key != "kind"})
    scale = (_WIDTH - 20) / max(room.size[:2])

    def at(point: Point) -> tuple[float, float]:
        return round(10 + point[0] * scale, 1), round(10 + (room.size[1] - point[1]) * scale, 1)

    def source(position: Point, path: Point | None, kind: str, label: str) -> str:
        (x, y), (x2, y2) = at(position), at(ends(position, path)[-1])
        return (
            f'<g class="{kind}"><line x1="{x}" y1="{y}" x2="{x2}" y2="{y2}"/><circle cx="{x}" cy="{y}" r="5"/>'
            f'<text x="{x}" y="{y - 8}">{escape(label)}</text></g>'
        )

    width, height = room.size[0] * scale, room.size[1] * scale
    parts = [f'<rect class="walls" x="10" y="10" width="{width:.1f}" height="{height:.1f}"/>']
    parts += ['<circle class="microphone" cx="{}" cy="{}" r="2"/>'.format(*at(each)) for each in room.array.microphones]
    places = room.talker_places
    parts += [
        source(place, room.talker.path, "talker", str(n) if len(places) > 1 else "talker")
        for n, place in enumerate(places, 1)
    ]
    parts += [
        source(each.position, each.path, "noise", each.sound)
        for each in room.noise
        if each.position and room.snr_db is not None
    ]
    size = " × ".join(f"{side:g}" for side in room.size)
    parts.append(f'<text x="{10 + width / 2:.0f}" y="{height + 26:.0f}">{size} m; small dots are microphones</text>')
    return _svg(height + 34, "The room from above", parts)


def decay_curve(levels_db: Sequence[float], step_s: float, t60: float) -> str:
    seconds = max(len(levels_db) - 1, 1) * step_s
    points = " ".join(
        f"{40 + 265 * index * step_s / seconds:.1f},{10 - 2 * level:.1f}" for index, level in enumerate(levels_db)
    )
    parts = ['<path class="walls" d="M40 10V130H305"/>', f'<polyline class="curve" points="{points}"/>']
    parts += [f'<text x="18" y="{14 - 2 * level}">{level} dB</text>' for level in (0, -30, -60)]
    parts += ['<text x="40" y="145">0</text>', f'<text x="298" y="145">{seconds:.2f} s</text>']
    parts.append(f'<text x="220" y="24">measured T60 {t60:.2f} s</text>')
    return _svg(152, "The decay of a response", parts)


def _svg(height: float, label: str, parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {_WIDTH} {height:.0f}" role="img" aria-label="{label}">{"".join(parts)}</svg>'
