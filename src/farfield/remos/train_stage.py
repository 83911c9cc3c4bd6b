"""The stage `train` for whole-word models."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from farfield.errors import InputError
from farfield.features.frontend import FrontEnd
from farfield.features.stored import stored_features, stored_options
from farfield.hmm.acoustic_dir import write_acoustic
from farfield.io.scratch_arrays import ScratchArrays
from farfield.io.settings import parse
from farfield.io.text import read_transcripts
from farfield.recognisers.gmm_config import ModelConfig
from farfield.recognisers.gmm_front_end import front_end_of
from farfield.remos.word_models import Token, train_word_models


def train(folder: Path, corpus: str, data: str, model: dict[str, Any], copies: list[str], guide: str) -> None:
    spec, text = parse(ModelConfig, model), read_transcripts(Path(data, "text"))
    front_end = front_end_of(spec, stored_options(Path(copies[0])))
    guiding = FrontEnd(stored_options(Path(guide)), spec.cmn, deltas=front_end.deltas)
    scratch, keys, sums = ScratchArrays(folder), [], []
    for (_, guides), (_, statics) in zip(stored_features(Path(guide)), stored_features(Path(copies[0])), strict=True):
        pairs = zip(guiding.normalise(list(guides.values())), front_end.normalise(list(statics.values())), strict=True)
        for key, (first, second) in zip(statics, pairs, strict=True):
            if len(first) != len(second) or len(text[key]) != 1:
                raise InputError("Whole-word models need a task of cut words, and the same frames in both features.")
            scratch[key] = [guiding.add_context(first), front_end.add_context(second)]
            keys.append(key)
        sums.append(sum(static.stats[0] for static in statics.values()))

    def tokens() -> Iterator[Token]:
        return (Token(text[key][0], *scratch[key]) for key in keys)

    acoustic = train_word_models(tokens, sorted({text[key][0] for key in keys}), front_end, spec.variance_floor)
    total = np.sum(sums, axis=0)
    write_acoustic(folder, replace(acoustic, training_mean=total[:-1] / total[-1]))
