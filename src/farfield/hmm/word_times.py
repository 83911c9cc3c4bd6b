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
        for at, spans in parses.items():
            for first in (at, at + 1) if phones[at : at + 1] == (dictionary.silence,) else (at,):
                for own in dictionary.pronunciations.get(word, ()):
                    # A path that reached no final state may stop before its last word does.
                    if phones[first : first + len(own)] == own[: len(phones) - first]:
                        last = min(first + len(own), len(phones))
                        extended[last] = (*spans, (bounds[first], bounds[last]))
        parses = extended
    if parses:
        return list(parses[max(parses)])
    share = len(path.alignment) / len(path.words)  # the lexicon is not the graph's
    return [(round(index * share), round((index + 1) * share)) for index in range(len(path.words))]


def confidences(words: Sequence[int], lattice: Lattice, options: SearchOptions) -> list[float]:
    """For each word, the share of paths drawn from the lattice that agree with it."""
    names = list(map(str, words))
    votes = [0] * len(words)
    for sample, count in Counter(sample_words(lattice, options, _SAMPLES)).items():
        agreed = [ours == theirs for ours, theirs in align_words(names, list(map(str, sample))) if ours]
        votes = [so_far + count * agrees for so_far, agrees in zip(votes, agreed, strict=True)]
    return [(count + 0.5) / (_SAMPLES + 1) for count in votes]
