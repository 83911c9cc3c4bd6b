"""A recipe's results, from the decodes that its rows name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from farfield.io.text import read_table
from farfield.report.lineage import Lineage
from farfield.report.results import Result, Usage
from farfield.report.settings import settings_of
from farfield.report.spec import RowSpec, TableSpec
from farfield.report.spelling import in_common_spelling
from farfield.scoring.per_utterance import Scored, read_scored


def collect(table: TableSpec, lineage: Lineage) -> tuple[list[Result], list[str]]:
    """A table's results with their published figures, and the settings for which nothing was decoded."""
    results: list[Result] = []
    for row in table.rows:
        results += _row_results(table, row, lineage)
    results = in_common_spelling(results)
    published: dict[Result, float] = {}
    for names, wers in table.paper.items():
        named = [result for result in results if result.is_named(names)]
        published.update(zip(named, wers, strict=False))
    results = [replace(result, paper=published.get(result)) for result in results]
    unreached = dict.fromkeys(result.setting for result in results if not result.utterances)
    return [result for result in results if result.utterances], list(unreached)


def _row_results(table: TableSpec, row: RowSpec, lineage: Lineage) -> list[Result]:
    """A row with its folds pooled, and split by talker position if the table asks for that.

    If a fold was not scored, the result has no utterances.
    """
    folders = [Path(decode, row.point) for decode in row.decodes]
    result = Result(
        table.name, row.condition, row.system, row.model, row.setting, utterances=(), is_oracle=row.is_oracle
    )
    if not all((folder / "errors.tsv").exists() for folder in folders):
        return [result]
    utterances: list[Scored] = []
    speaker_seconds: list[list[float]] = []
    for folder in folders:
        speaker_seconds += _read_spk2seconds(folder)
        utterances += read_scored(folder / "errors.tsv")
    cpu_s, search_s, audio_s, enrolment_s = zip(*(speaker_seconds or [[0.0, 0.0, 0.0, 0.0]]), strict=True)
    front_end_s = sum(audio_s) * _front_end_real_time_factor(row.decodes[0], lineage)
    result = replace(
        result,
        utterances=sorted(utterances),
        enrolment_s=fmean(enrolment_s) or None,
        failed=sum(len(read_table(folder / "failed")) for folder in folders),
        usage=Usage(cpu_s=sum(cpu_s) + front_end_s, search_s=sum(search_s), audio_s=sum(audio_s)),
        settings=settings_of(lineage, row.decodes[0], row.point),
        decodes=[str(folder) for folder in folders],
    )
    return list(_by_position(result, row.decodes, lineage)) if table.by_position else [result]


def _read_spk2seconds(folder: Path) -> list[list[float]]:
    """Each speaker's seconds: CPU, search, audio and enrolment for a decode; CPU and audio for enhanced audio."""
    return [list(map(float, entry.value.split())) for entry in read_table(folder / "spk2seconds").values()]


def _front_end_real_time_factor(decode: str, lineage: Lineage) -> float:
    """CPU seconds for a second of audio in the steps that ran before the decode, as jobs of their own."""
    stamp = lineage.stamp(f"{decode}/decode.json")
    source = stamp.settings["source"] if stamp else {}
    factors = []
    for folder in map(Path, [source.get("data", ""), *source.get("earlier", ())]):
        if (folder / "spk2seconds").exists():
            speaker_seconds = _read_spk2seconds(folder)
            total_cpu_s = sum(cpu_s for cpu_s, *_ in speaker_seconds)
            total_audio_s = sum(audio_s for _, audio_s, *_ in speaker_seconds)
            factors.append(total_cpu_s / max(total_audio_s, 1e-9))
    return sum(factors)


def _by_position(result: Result, decodes: Sequence[str], lineage: Lineage) -> Iterator[Result]:
    """A result for each talker position in the simulation's `utt2pos`, and last one for all of them."""
    position_of: dict[str, str] = {}
    for stamp in lineage.behind(f"{decode}/decode.json" for decode in decodes).values():
        if "utt2pos" in stamp.files:
            position_of |= {key: entry.value for key, entry in read_table(Path(stamp.folder, "utt2pos")).items()}
    positions = sorted(set(position_of.values()), key=lambda name: (len(name), name))  # 9 before 10
    for position in [*positions, "all"]:
        is_all = position == "all"
        utterances = [scored for scored in result.utterances if is_all or position_of.get(scored.key) == position]
        if utterances:
            setting = ",".join(filter(None, [f"position={position}", result.setting]))
            yield replace(result, setting=setting, utterances=utterances, failed=result.failed if is_all else 0)
