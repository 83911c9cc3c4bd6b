"""Where the words of a path lie, and how sure the search is of them."""

from collections import Counter
from collections.abc import Sequence

from farfield.hmm.dictionary import Dictionary
from farfield.hmm.lattice import BestPath, Lattice, sample_words
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.transitions import Transitions
from farfield.scoring.wer import align_words

_SAMPLES = 100


def word_spans(path: BestPath, transitions: Transitions, dictionary: Dictionary) -> list[tuple[int, int]]:
    """The first frame of each word and the frame after its last.

    A determinised graph emits a word anywhere near it, so the path's phones are matched to the lexicon.
    """
    starts = transitions.phone_starts(path.alignment)
    phones = tuple(transitions.phone[path.alignment[starts]].tolist())
    bounds = [*starts.tolist(), len(path.alignment)]
    parses: dict[int, tuple[tuple[int, int], ...]] = {0: ()}  # by how many phones they have used
    for word in path.words:
        extended = {}
        for used, spans in parses.items():
            pause_follows = used < len(phones) and phones[used] == dictionary.silence
            word_starts = (used, used + 1) if pause_follows else (used,)
            for first in word_starts:
                for pronunciation in dictionary.pronunciations.get(word, ()):
                    # A path that reached no final state may stop before its last word does.
                    if phones[first : first + len(pronunciation)] == pronunciation[: len(phones) - first]:
                        last = min(first + len(pronunciation), len(phones))
                        extended[last] = (*spans, (bounds[first], bounds[last]))
        parses = extended
    if parses:
        return list(parses[max(parses)])
    share = len(path.alignment) / len(path.words)  # the lexicon is not the graph's, so divide evenly
    return [(round(index * share), round((index + 1) * share)) for index in range(len(path.words))]


def confidences(words: Sequence[int], lattice: Lattice, options: SearchOptions) -> list[float]:
    """Each word's posterior: the share of paths drawn from the lattice that agree with it, kept off 0 and 1."""
    names = list(map(str, words))
    votes = [0] * len(words)
    for sample, count in Counter(sample_words(lattice, options, _SAMPLES)).items():
        pairs = align_words(names, list(map(str, sample)))
        counterparts = [sampled_word for word, sampled_word in pairs if word]
        for index, (word, sampled_word) in enumerate(zip(names, counterparts, strict=True)):
            if word == sampled_word:
                votes[index] += count
    return [(count + 0.5) / (_SAMPLES + 1) for count in votes]
