"""`report.html`: one file that needs no network."""

import base64
import hashlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

from farfield.io.stamp import Stamp, flattened
from farfield.io.text import read_json
from farfield.io.tsv import Number
from farfield.report.discover import lineage_of
from farfield.report.drawings import decay_curve, room_plan
from farfield.report.examples import audio_paths, clip
from farfield.report.plots import Picture
from farfield.report.results import Change, Result
from farfield.report.sheet import Table, number
from farfield.scoring.per_utterance import Scored
from farfield.scoring.wer import align_words

_MAX_DETAILED = 24  # results whose speakers and confusions are shown
_MAX_SPEAKERS = 200
_MAX_PAIRS = 6
_UTTERANCES_A_PAIR = 2
_CONFUSIONS = 8
_MAX_STAGES = 2500


@dataclass(frozen=True)
class Page:
    title: str
    notes: Sequence[str]
    sheets: Sequence[Table]
    results: Sequence[Result]
    changes: Mapping[Result, Change]
    pictures: Mapping[str, Picture] = field(default_factory=dict)  # by the name of their sheet, if they have one


def render(page: Page) -> str:
    style, script = (
        files("farfield.report").joinpath(name).read_text(encoding="utf-8") for name in ("page.css", "page.js")
    )
    stamps, detailed = _stamps(page.results), _detailed(page.results)
    sections = {
        "Tables": "".join(_table(sheet) + _picture(page.pictures.get(sheet.name)) for sheet in page.sheets),
        "Figures": "".join(
            _picture(each) for name, each in page.pictures.items() if name not in {sheet.name for sheet in page.sheets}
        ),
        "Rooms": "".join(_rooms(stamps)),
        "Errors": _table(_speakers(detailed)) + _table(_confusions(detailed)),
        "Differences": "".join(_differences(page.changes)),
        "Stages": _stages(stamps),
    }
    sections = {name: content for name, content in sections.items() if content}
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = (
        f"default-src 'none'; img-src data:; media-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    )
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<title>{escape(page.title)}</title><style>{style}</style></head><body><h1>{escape(page.title)}</h1>"
        + "".join(f'<p class="note">{escape(note)}</p>' for note in page.notes)
        + "<nav>"
        + "".join(f'<a href="#{name.lower()}">{name}</a>' for name in sections)
        + '<input id="filter" type="search" placeholder="Filter rows" aria-label="Filter rows"></nav>'
        + "".join(
            f'\n<section id="{name.lower()}"><h2>{name}</h2>{content}</section>' for name, content in sections.items()
        )
        + f"<script>{script}</script></body></html>"
    )


def _data(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _picture(picture: Picture | None) -> str:
    return (
        ""
        if picture is None
        else f'<img class="plot" alt="{escape(picture.title)}" src="{_data("image/png", picture.png)}">'
    )


def _cell(text: str) -> str:
    kinds = " ".join(
        kind
        for kind, has in (("number", isinstance(text, Number)), ("better", "▼" in text), ("worse", "▲" in text))
        if has
    )
    return f'<td class="{kinds}">{escape(text)}</td>' if kinds else f"<td>{escape(text)}</td>"


def _table(sheet: Table) -> str:
    right = [
        ' class="number"' * all(isinstance(row[index], Number) for row in sheet.rows)
        for index in range(len(sheet.columns))
    ]
    head = "".join(
        f"<th{kind}><button>{escape(name)}</button></th>" for name, kind in zip(sheet.columns, right, strict=True)
    )
    body = "".join(f"\n<tr>{''.join(map(_cell, row))}</tr>" for row in sheet.rows)
    name = f" <small>{escape(sheet.name)}</small>" if sheet.title and sheet.name else ""
    return (
        f"<h3>{escape(sheet.title or sheet.name)}{name}</h3>"
        f'<div class="scroll"><table class="sortable"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>'
        f'<p class="note">{escape(" ".join(sheet.notes))}</p>'
    )


def _name(result: Result) -> str:
    return " ".join(filter(None, [result.origin, result.condition, result.system, result.model, result.setting]))


def _detailed(results: Sequence[Result]) -> list[Result]:
    return [each for each in results if each.table == results[0].table][:_MAX_DETAILED]


def _speakers(results: Sequence[Result]) -> Table:
    errors, words = Counter[tuple[str, int]](), Counter[tuple[str, int]]()
    for index, result in enumerate(results):
        for each in result.utterances:
            errors[each.speaker, index] += each.errors
            words[each.speaker, index] += each.words
    rows = [
        [
            speaker,
            *(
                number(100 * errors[speaker, index] / words[speaker, index] if words[speaker, index] else None)
                for index in range(len(results))
            ),
        ]
        for speaker in sorted({speaker for speaker, _ in words})[:_MAX_SPEAKERS]
    ]
    return Table("", "WER by speaker", ["speaker", *map(_name, results)], rows)


def _aligned(scored: Scored) -> list[tuple[str, str]]:
    return align_words(scored.reference.split(), scored.hypothesis.split())


def _confusions(results: Sequence[Result]) -> Table:
    rows = []
    for result in results:
        counts = Counter(
            pair for each in result.utterances if each.errors for pair in _aligned(each) if pair[0] != pair[1]
        )
        rows.append(
            [
                _name(result),
                ", ".join(
                    f"{said or '∅'} → {heard or '∅'} ({count})"
                    for (said, heard), count in counts.most_common(_CONFUSIONS)
                ),
            ]
        )
    return Table("", "The commonest confusions", ["row", "said → heard (times)"], rows)


def _differences(changes: Mapping[Result, Change]) -> Iterator[str]:
    """The largest changes, each in another condition or system, and the utterances that make the most of them."""
    sized = [(abs(each.estimate.value), result) for result, each in changes.items() if each.estimate]
    chosen: dict[tuple[str, str], Result] = {}
    for _, result in sorted(sized, key=lambda pair: -pair[0]):
        if sum(condition == result.condition for condition, _ in chosen) < _MAX_PAIRS // 2:
            chosen.setdefault((result.condition, result.system + result.model), result)
    for result in list(chosen.values())[:_MAX_PAIRS]:
        baseline = changes[result].baseline
        before = {each.key: each for each in baseline.utterances}
        yield f"<h3>{escape(_name(result))} against {escape(_name(baseline))}</h3>"
        for after in sorted(result.utterances, key=lambda each: -abs(each.errors - before[each.key].errors))[
            :_UTTERANCES_A_PAIR
        ]:
            yield f'<article><h4>{escape(after.key)}</h4><div class="cards">'
            raw = audio_paths(result, after.key, lineage_of(result.root))[0]
            yield _card("The first microphone", f"<p>{escape(after.reference)}</p>", raw)
            for own, scored in ((baseline, before[after.key]), (result, after)):
                heard = audio_paths(own, after.key, lineage_of(own.root))[1]
                yield _card(f"{_name(own)}: {scored.errors} error(s)", _words(scored), None if heard == raw else heard)
            yield "</div></article>"


def _words(scored: Scored) -> str:
    words = (
        escape(heard) if said == heard else f"<del>{escape(said)}</del><ins>{escape(heard)}</ins>"
        for said, heard in _aligned(scored)
    )
    return f"<p>{' '.join(words)}</p>"


def _card(label: str, words: str, path: Path | None) -> str:
    media = ""
    if (found := clip(path)) is not None:
        media = f'<img class="spectrogram" alt="Spectrogram" src="{_data("image/png", found.png)}">'
        media += f'<audio controls preload="none" src="{_data("audio/flac", found.flac)}"></audio>'
    return f'<div class="card"><b>{escape(label)}</b>{words}{media}</div>'


def _stamps(results: Sequence[Result]) -> dict[tuple[Path, str], Stamp]:
    found: dict[tuple[Path, str], Stamp] = {}
    for root in dict.fromkeys(result.root for result in results):
        decodes = dict.fromkeys(decode for result in results if result.root == root for decode in result.decodes)
        paths = (f"{folder}/score.json" for decode in decodes for folder in (decode, Path(decode).parent))
        found |= {(root, path): stamp for path, stamp in lineage_of(root).behind(paths).items()}
    return found


def _rooms(stamps: Mapping[tuple[Path, str], Stamp]) -> Iterator[str]:
    seen: list[Any] = []
    for (root, path), stamp in stamps.items():
        simulation = (
            stamp.settings["source"].get("simulation")
            if path.endswith("/simulate.json") and stamp.stage == "simulate"
            else None
        )
        if not simulation or (simulation["name"], simulation["condition"]) in seen or "room.json" not in stamp.files:
            continue
        seen.append((simulation["name"], simulation["condition"]))
        facts = read_json(root / stamp.folder / "room.json") if (root / stamp.folder / "room.json").exists() else None
        plan = room_plan(simulation["condition"]) if simulation["kind"] == "room" else ""
        decay = decay_curve(facts["decay_db"], facts["step_s"], facts["t60"]) if facts else ""
        yield f'<div class="card room"><b>{escape(Path(stamp.folder).name.partition("_")[2])}</b>{plan}{decay}</div>'


def _stages(stamps: Mapping[tuple[Path, str], Stamp]) -> str:
    if not stamps:
        return ""
    totals = Counter[str]()
    for stamp in stamps.values():
        totals[stamp.stage] += stamp.cpu_s  # type: ignore[assignment]
    versions = sorted({f"{name} {version}" for stamp in stamps.values() for name, version in stamp.versions.items()})
    summary = Table(
        "",
        "CPU time",
        ["stage", "CPU s"],
        [[name, number(total)] for name, total in totals.items()],
        [f"Versions: {', '.join(versions)}."],
    )
    rows = []
    for (_, path), stamp in [pair for pair in stamps.items() if pair[1].stage != "score" or pair[1].warnings][
        :_MAX_STAGES
    ]:
        values = {
            key: value
            for key, value in flattened(stamp.settings).items()
            if value not in ("", "null", "[]") and ".entry." not in key
        }
        lines = [
            *(f"warning: {each}" for each in stamp.warnings),
            *(f"{key}: {value}" for key, value in values.items()),
        ]
        label = "settings" + " and warnings" * bool(stamp.warnings)
        cells = "".join(map(_cell, [Path(path).stem, stamp.folder, number(stamp.cpu_s), number(stamp.peak_mb, ".0f")]))
        rows.append(
            f"\n<tr>{cells}<td><details><summary>{label}</summary><pre>{escape(chr(10).join(lines))}</pre></details></td></tr>"
        )
    head = "".join(f"<th><button>{name}</button></th>" for name in ("rule", "folder", "CPU s", "peak MB", "settings"))
    table = f'<table class="sortable"><thead><tr>{head}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
    return f'{_table(summary)}<h3>Each job</h3><div class="scroll tall">{table}</div>'
