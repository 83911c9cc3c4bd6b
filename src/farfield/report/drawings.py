"""The coordinates of a room's plan and of its energy decay curve, which `templates/drawings.html` draws as SVG."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from farfield.io.settings import parse
from farfield.report.acoustics import measure_cells, read_room
from farfield.report.job_records import Stamps
from farfield.room.conditions import Room
from farfield.room.geometry import Point, ends

Pixel = tuple[float, float]
"""x and y in the drawing, with y downward."""

_MARGIN = 10
_LONGEST_WALL = 300
_DECAY_LEFT = 40
_DECAY_WIDTH = 265
_PIXELS_PER_DB = 2


@dataclass(frozen=True)
class SourceMark:
    """A sound source that moves from `start` to `end`. `kind` is its CSS class: talker or noise."""

    kind: str
    label: str
    start: Pixel
    end: Pixel


@dataclass(frozen=True)
class RoomPlan:
    """A room from above. `size` is in metres, and all else in pixels."""

    size: Sequence[float]
    width: float
    height: float
    microphones: list[Pixel]
    sources: list[SourceMark]


@dataclass(frozen=True)
class DecayCurve:
    """The energy decay of an RIR over `seconds`. `points` is the attribute of an SVG polyline."""

    points: str
    seconds: float
    t60: float


@dataclass(frozen=True)
class RoomCard:
    """A simulated condition. Only a shoebox room has a plan."""

    name: str
    plan: RoomPlan | None
    decay: DecayCurve | None
    measures: Mapping[str, str]  # by their labels


def simulated_rooms(stamps: Stamps) -> list[RoomCard]:
    """A card for each distinct condition that these jobs simulated with RIRs."""
    cards = []
    seen = []
    for (root, path), stamp in stamps.items():
        if stamp.stage != "simulate" or not path.endswith("/simulate.json") or "room.json" not in stamp.files:
            continue
        simulation = stamp.settings["source"].get("simulation")
        if not simulation or (simulation["name"], simulation["condition"]) in seen:
            continue
        seen.append((simulation["name"], simulation["condition"]))
        _, _, name = Path(stamp.folder).name.partition("_")  # the folder is SET_CONDITION
        plan = _room_plan(simulation["condition"]) if simulation["kind"] == "room" else None
        measured = read_room(root / stamp.folder)
        measures = {label: cell for label, cell in measure_cells(measured).items() if cell}
        cards.append(RoomCard(name, plan, _decay_curve(measured), measures))
    return cards


def _room_plan(condition: Mapping[str, Any]) -> RoomPlan:
    room = parse(Room, {key: value for key, value in condition.items() if key != "kind"})
    width, depth, _ = room.size
    scale = _LONGEST_WALL / max(width, depth)

    def pixel(point: Point) -> Pixel:
        x, y, _ = point
        return round(_MARGIN + x * scale, 1), round(_MARGIN + (depth - y) * scale, 1)

    def mark(kind: str, label: str, position: Point, path: Point | None) -> SourceMark:
        return SourceMark(kind, label, pixel(position), pixel(ends(position, path)[-1]))

    sources = []
    positions = room.talker_places
    for number, position in enumerate(positions, 1):
        label = str(number) if room.talker.areas else "talker" if number == 1 else ""
        sources.append(mark("talker", label, position, room.talker.path))
    for noise in room.heard_noises:
        if noise.position:
            sources.append(
                mark("noise", Path(noise.file).stem if noise.file else noise.sound, noise.position, noise.path)
            )
    microphones = [pixel(microphone) for microphone in room.array.microphones]
    return RoomPlan(room.size, width * scale, depth * scale, microphones, sources)


def _decay_curve(measured: Mapping[str, Any]) -> DecayCurve | None:
    if not measured:
        return None
    levels_db, step_s = measured["decay_db"], measured["step_s"]
    seconds = max(len(levels_db) - 1, 1) * step_s
    points = []
    for index, level_db in enumerate(levels_db):
        x = _DECAY_LEFT + _DECAY_WIDTH * index * step_s / seconds
        y = _MARGIN - _PIXELS_PER_DB * level_db
        points.append(f"{x:.1f},{y:.1f}")
    return DecayCurve(" ".join(points), seconds, measured["t60"])
