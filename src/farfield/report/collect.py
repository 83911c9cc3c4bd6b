"""A recipe's results, from the decodes that its rows name."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

from farfield.io.text import read_table
from farfield.report.lineage import Lineage
from farfield.report.results import Result, Usage
from farfield.report.spec import RowSpec, TableSpec
from farfield.report.spelling import in_common_spelling
from farfield.scoring.per_utterance import read_scored


def collect(table: TableSpec, lineage: Lineage) -> tuple[list[Result], list[str]]:
    """The results with their published figures, and the settings that the corpus cannot reach."""
    results = [each for row in table.rows for each in _results(table, row, lineage)]
    results = in_common_spelling(results)
    published: dict[Result, float] = {}
    for names, values in table.paper.items():
        published |= dict(zip((result for result in results if result.is_named(names)), values, strict=False))
    results = [replace(result, paper=published.get(result)) for result in results]
    unreached = dict.fromkeys(result.setting for result in results if not result.utterances)
    return [result for result in results if result.utterances], list(unreached)


def _results(table: TableSpec, row: RowSpec, lineage: Lineage) -> Iterator[Result]:
    folders = [Path(each, row.point) for each in row.decodes]
    result = Result(table.name, row.condition, row.system, row.model, row.setting, ())
    if not all((folder / "errors.tsv").exists() for folder in folders):
        yield result
        return
    seconds = [
        [float(each) for each in entry.value.split()]
        for folder in folders
        for entry in read_table(folder / "spk2seconds").values()
    ]
    cpu_s, search_s, audio_s, enrolment_s = zip(*seconds, strict=True) if seconds else ([0.0],) * 4
    utterances = sorted(each for folder in folders for each in read_scored(folder / "errors.tsv"))
    result = replace(
        result,
        utterances=utterances,
        enrolment_s=fmean(enrolment_s) or None,
        failed=sum(len(read_table(folder / "failed")) for folder in folders),
        usage=Usage(sum(cpu_s) + sum(audio_s) * _shared_cost(row.decodes[0], lineage), sum(search_s), sum(audio_s)),
        settings=lineage.settings(f"{row.decodes[0]}/score.json"),
        decodes=[str(folder) for folder in folders],
    )
    yield from _by_position(result, row.decodes, lineage) if table.by_position else [result]


def _shared_cost(decode: str, lineage: Lineage) -> float:
    """CPU seconds for a second of audio in the steps that ran before the decode, as jobs of their own."""
    stamp = lineage.stamp(f"{decode}/decode.json")
    source = stamp.settings["source"] if stamp else {}
    paths = [Path(folder, "spk2seconds") for folder in [source.get("data", ""), *source.get("earlier", ())]]
    tables = [[entry.value.split() for entry in read_table(path).values()] for path in paths if path.exists()]
    return sum(sum(float(row[0]) for row in rows) / max(sum(float(row[1]) for row in rows), 1e-9) for rows in tables)


def _by_position(result: Result, decodes: Sequence[str], lineage: Lineage) -> Iterator[Result]:
    stamps = lineage.behind(f"{each}/decode.json" for each in decodes).values()
    paths = [Path(stamp.folder, "utt2pos") for stamp in stamps if "utt2pos" in stamp.files]
    place = {key: entry.value for path in paths for key, entry in read_table(path).items()}
    for name in [*sorted(set(place.values()), key=lambda each: (len(each), each)), "all"]:
        own = [each for each in result.utterances if name in ("all", place.get(each.key))]
        if own:
            setting = ",".join(filter(None, [f"position={name}", result.setting]))
            yield replace(result, setting=setting, utterances=own, failed=result.failed * (name == "all"))
