"""The times of a known transcript's words and phones."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from farfield.chain.recogniser import HmmRecogniser, Hypothesis
from farfield.chain.transcript import Word
from farfield.corpora.letter_to_sound import pronounce
from farfield.errors import InputError, listing, warn
from farfield.hmm.dictionary import POSITIONS, positioned
from farfield.io.datadir import Item
from farfield.io.lexicon import UnknownWords


def knowing_words(recogniser: HmmRecogniser, items: Sequence[Item]) -> HmmRecogniser:
    """The recogniser with the items' other words in its dictionary, for aligning alone.

    One that is known but for its punctuation is pronounced as that. Others get the English
    letter-to-sound rules where the model has those phones, and are else its unknown word.
    """
    dictionary = recogniser.acoustic.dictionary
    unknown = UnknownWords.of(((item.words or (), item.words_at) for item in items), dictionary.words)
    if not unknown:
        return recogniser
    words, pronunciations = dict(dictionary.words), dict(dictionary.pronunciations)
    by_rule, as_noise = [], []
    for number, word in enumerate(unknown.counts, max(words.values()) + 1):
        (bare,) = dictionary.spelling.match([re.sub(r"^\W+|\W+$", "", word)], unknown.where)
        phones = pronounce(word)
        if dictionary.words.get(bare) in pronunciations:
            pronunciations[number] = pronunciations[dictionary.words[bare]]
        elif phones and set(positioned(phones)) <= dictionary.phones.keys():
            pronunciations[number] = [tuple(dictionary.phones[phone] for phone in positioned(phones))]
            by_rule.append(word)
        elif dictionary.unknown in pronunciations:
            pronunciations[number] = pronunciations[dictionary.unknown]
            as_noise.append(word)
        else:
            raise InputError(f'{unknown.where}: the model has neither "{word}" nor a word for unknown speech.')
        words[word] = number
    for lacking, fate in ((by_rule, "pronounced by English rules"), (as_noise, "aligned as noise")):
        if lacking:
            warn(f"{unknown.where}: {len(lacking)} word(s) that the model lacks are {fate}: {listing(lacking)}.")
    acoustic = replace(recogniser.acoustic, dictionary=replace(dictionary, words=words, pronunciations=pronunciations))
    return recogniser.with_features(model=replace(recogniser.model, acoustic=acoustic))


def word_times(hypothesis: Hypothesis) -> list[Word]:
    """The words as the transcript spells them."""
    timed = hypothesis.transcript(timed=True).words
    written = hypothesis.observation.utterance.words or ()
    if len(written) != len(timed):  # a symbol with no pronunciation was left out
        return list(timed)
    return [replace(word, text=text) for word, text in zip(timed, written, strict=True)]


def phone_times(hypothesis: Hypothesis) -> list[Word]:
    """The phones, pauses among them, without the marks of their place in the word."""
    acoustic, alignment = hypothesis.model.acoustic, hypothesis.result.path.alignment
    names = {
        number: name[:-2] if name.endswith(POSITIONS) else name for name, number in acoustic.dictionary.phones.items()
    }
    frames = np.flatnonzero(hypothesis.observation.static.nonsilent)
    frame_s = acoustic.front_end.options.frame_shift / 1000
    starts = acoustic.transitions.phone_starts(alignment)
    phones = acoustic.transitions.phone[alignment[starts]].tolist()
    ends = np.append(starts[1:], len(alignment))
    spans = zip((frame_s * frames[starts]).tolist(), (frame_s * (frames[ends - 1] + 1)).tolist(), strict=True)
    return [Word(names.get(phone, str(phone)), *span) for phone, span in zip(phones, spans, strict=True)]
