"""The stage `signal`: a signal metric of each utterance after a system's audio steps."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from farfield.chain.entry import needs_of
from farfield.chain.run import Chain, Memo
from farfield.chain.system import sweep_points
from farfield.chain.utterance import SpeakerBatch
from farfield.enhance.channels import first_channel
from farfield.errors import listing, warn
from farfield.io.text import read_table
from farfield.io.tsv import write_tsv
from farfield.scoring.signal import aligned, measure
from farfield.stages.front_end import parse_job
from farfield.stages.models import load_guides
from farfield.stages.reading import AudioReader

COLUMNS = ("utterance", "speaker", "metric", "value")


def score_signals(
    folder: Path,
    source: dict[str, Any],
    system: list[Any],
    metrics: list[str],
    reference: str,
    guides: dict[str, Any] | None = None,
    split: str | None = None,
) -> None:
    """Write `metrics.tsv`, or for a sweep one in a subfolder for each point.

    `reference` is one of `scoring.signal.REFERENCES`, which only the metrics get to see. With a `split`, only its
    scored utterances count.
    """
    audio_source, links = parse_job(source, system)
    items = [replace(item, words=None) for item in audio_source.items()]
    if split:
        scored = read_table(Path(split, "scored"))
        items = [item for item in items if item.key in scored]
    guide_models = load_guides(guides)
    chains = {point: Chain(steps, guides=guide_models) for point, steps in sweep_points(links).items()}
    rows: dict[str, list[tuple[str, str, str, float]]] = {point: [] for point in chains}
    for speaker, pieces in AudioReader.of(audio_source, needs_of(links) | {"references"}).batches(items):
        batch, memo = SpeakerBatch(speaker, [piece.utterance for piece in pieces]), Memo()
        for point, chain in chains.items():
            parts = chain.parts(batch)
            for output in (
                each for part in parts for each in chain.fit(part, memo if len(parts) == 1 else None).utterances
            ):
                wanted, rate = output.scene["references"][reference], output.audio.rate
                estimate = aligned(first_channel(output.audio).samples[0], wanted, rate)
                rows[point] += [
                    (output.key, speaker, name, round(measure(name, estimate, wanted, rate), 5)) for name in metrics
                ]
    for point, values in rows.items():
        write_tsv(folder / point / "metrics.tsv", COLUMNS, sorted(values))
        if lacking := sorted({f"{key} ({metric})" for key, _, metric, value in values if math.isnan(value)}):
            warn(
                f"{folder}: too little speech for a metric, which leaves these out: {listing(lacking, 3)}.",
                once="short",
            )
