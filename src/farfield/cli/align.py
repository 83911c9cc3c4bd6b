"""`farfield align`."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import cast

from farfield.chain.recogniser import HmmRecogniser
from farfield.chain.run import Chain
from farfield.chain.transcript import Word
from farfield.chain.utterance import SpeakerBatch
from farfield.cli.inputs import BadInputs, reader_for
from farfield.cli.names import Names
from farfield.errors import InputError
from farfield.io.datadir import Item, read_data_dir
from farfield.recognisers.chains import build_chain
from farfield.report.transcripts import as_ctm
from farfield.stages.alignment import knowing_words, phone_times, word_times
from farfield.stages.reading import AudioReader


def run(options: Namespace) -> int:
    items = read_data_dir(options.input, allow_pipes=options.allow_pipes, need_text=True)
    if not items:
        raise InputError(f"{options.input}: no utterance is listed.")
    names = Names(options)
    model = names.model(options.model)
    if "gmm" not in model.abilities:
        raise InputError(f"{options.model} is no GMM-HMM, which aligning needs. Give a model dir such as exp/an4/tri3.")
    system = names.system(options.system, model.abilities)
    if unfit := [link.name for link in system if link.entry.slot not in ("audio", "features", "normalise", "model")]:
        raise InputError(f"{unfit[0]} has no part in aligning. Take it out of --system.")
    bad = BadInputs(items)
    items = bad.readable(options.channels)
    chain = build_chain(system, model, options.model, names.guide)
    chain.recogniser = knowing_words(cast(HmmRecogniser, chain.recogniser), items)
    for line in as_ctm(_aligned(chain, items, reader_for([options.input], options, chain, bad), bad, options.phones)):
        print(line)
    return bad.status("aligned")


def _aligned(
    chain: Chain, items: Sequence[Item], reader: AudioReader, bad: BadInputs, wants_phones: bool
) -> Iterator[tuple[Item, list[Word]]]:
    for speaker, pieces in reader.transcribed(items):
        state = chain.fit(SpeakerBatch(speaker, [piece.utterance for piece in pieces]))
        hypotheses = cast(HmmRecogniser, state.recogniser).align(state.utterances, warn_of_misfits=False)
        for piece, hypothesis in zip(pieces, hypotheses, strict=True):
            item = piece.item
            if not hypothesis.result.complete:
                bad.add(item, InputError(f"{item.words_at}: {item.key} is silent, or too short for its transcript."))
                continue
            tokens = phone_times(hypothesis) if wants_phones else word_times(hypothesis)
            yield item, [replace(token.shifted(item.start), confidence=None) for token in tokens]
