"""A whole model dir, ours or Kaldi's: the acoustic model with its decoding graph and search options."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from farfield.arrays import Floats
from farfield.errors import InputError, warn
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic, read_manifest
from farfield.hmm.align import Scorer
from farfield.hmm.dictionary import write_dictionary
from farfield.hmm.gmm import Mixtures
from farfield.hmm.lattice import BestPath, best_path
from farfield.hmm.rescoring import Rescorer
from farfield.hmm.search import SearchGraph, SearchResult, search
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.streams import Stream, best_stream_scores, half_rate_scores
from farfield.io.fst import Fst, read_fst, write_fst
from farfield.io.kaldi_model import read_model
from farfield.io.lexicon import read_symbols
from farfield.lm.model import read_ngrams, write_ngrams
from farfield.settings.option_file import read_options, write_options
from farfield.settings.parsing import Section, parse

_ROUGH_BEAM, _ROUGH_ACTIVE = 0.7, 0.25  # as shares of those of the last pass
_KALDI_BEAM = 20.0  # its models have many more Gaussians, and sharper ones, so 12 loses paths


@dataclass(frozen=True, eq=False)
class Model:
    """All that recognition needs."""

    acoustic: AcousticModel
    graph: Fst
    options: SearchOptions
    folder: Path | None = None
    rescorer: Rescorer | None = None  # where the graph has a pruned language model

    @cached_property
    def search_graph(self) -> SearchGraph:
        return SearchGraph.of(self.graph)

    def rough_path(self, streams: tuple[Stream, ...], mixtures: Mixtures) -> BestPath:
        """A path that is good enough to adapt on: with a narrow beam, no rescoring, and every second frame scored."""
        beam, max_active = _ROUGH_BEAM * self.options.beam, 1 + round(_ROUGH_ACTIVE * self.options.max_active)
        options = replace(self.options, beam=beam, max_active=max_active)
        scores = half_rate_scores(mixtures, streams)
        return search(self.search_graph, self.graph.start, scores, self.acoustic.transitions.pdf, options).path

    def search(self, scores: Iterable[Floats], *, lattice: bool = False, widen: float = 1.0) -> SearchResult:
        """The best path through the graph for blocks of log likelihoods (frames, pdfs)."""
        columns, options = self.acoustic.transitions.pdf, replace(self.options, beam=widen * self.options.beam)
        needs_lattice = lattice or self.rescorer is not None
        result = search(self.search_graph, self.graph.start, scores, columns, options, lattice=needs_lattice)
        if self.rescorer is None or result.lattice is None:
            return result
        rescored = self.rescorer.rescored(result.lattice, options)
        return SearchResult(best_path(rescored, options), result.complete, rescored if lattice else None)

    def decode(self, streams: tuple[Stream, ...], scorer: Scorer, *, lattice: bool = False) -> SearchResult:
        """A search that reaches no end of the graph is tried once more, with twice the beam."""
        result = self.search(best_stream_scores(scorer, streams), lattice=lattice)
        if result.complete:
            return result
        return self.search(best_stream_scores(scorer, streams), lattice=lattice, widen=2)


def write_graph(folder: Path, model: Model) -> None:
    write_fst(folder / "graph/HCLG.fst", model.graph)
    write_dictionary(folder / "graph", model.acoustic.dictionary)
    write_options(folder / "graph/decode.conf", model.options)
    if model.rescorer:
        write_ngrams(folder / "graph/lm_in_graph.npz", model.rescorer.in_graph)
        write_ngrams(folder / "graph/lm_whole.npz", model.rescorer.whole)


def load_model(folder: Path, *, features: Path | None = None, graph: Path | None = None) -> Model:
    """`features` is the option file of a Kaldi model, and `graph` a graph dir other than `folder/graph`."""
    graph = graph or _default_graph(folder)
    if (folder / "final.mdl").exists() and not (graph / "HCLG.fst").exists():
        read_model(folder / "final.mdl")  # an unsupported kind of model is the first thing to say
        raise InputError(f"{graph}: there is no HCLG.fst. Build the model's graph, or name its dir with --graph.")
    acoustic = read_acoustic(folder, features=features, words=graph)
    fst = read_fst(graph / "HCLG.fst")
    if not _has_the_models_phones(folder, graph) or not _fits(fst, acoustic):
        raise InputError(f"{graph / 'HCLG.fst'}: this graph was built for another model or word list.")
    options = Section() if read_manifest(folder) else Section({"beam": _KALDI_BEAM})
    if (graph / "decode.conf").exists():
        options = options.merged(read_options(graph / "decode.conf"))
    rescorer = None
    if (graph / "lm_whole.npz").exists():
        language_models = read_ngrams(graph / "lm_in_graph.npz"), read_ngrams(graph / "lm_whole.npz")
        rescorer = Rescorer(*language_models, acoustic.dictionary.words)
    return Model(acoustic, fst, parse(SearchOptions, options), folder, rescorer)


def _default_graph(folder: Path) -> Path:
    """`graph/`, or else the first other graph dir. Kaldi's are named after their language models."""
    graphs = sorted(path.parent for path in folder.glob("graph*/HCLG.fst"))
    if len(graphs) > 1 and graphs[0].name != "graph":
        warn(f"{folder} has several graphs, and {graphs[0].name} is used. Choose another with --graph.")
    return graphs[0] if graphs else folder / "graph"


def _has_the_models_phones(folder: Path, graph: Path) -> bool:
    """Disambiguation symbols are left out, since they differ between the language models of one lexicon."""
    paths = [place / "phones.txt" for place in (folder, graph)]
    if not all(path.exists() for path in paths):
        return True
    of_model, of_graph = ({item for item in read_symbols(path).items() if item[0][0] != "#"} for path in paths)
    return of_model == of_graph


def _fits(fst: Fst, acoustic: AcousticModel) -> bool:
    """Whether a graph's labels are this model's transition ids and words.

    Another model's ids may all be in range too. But they stand for other phones here, so that paths would change
    phone in the middle of one.
    """
    transitions = acoustic.transitions
    if fst.input.min(initial=0) < 0 or fst.input.max(initial=0) >= len(transitions.log_probs):
        return False
    if not set(np.unique(fst.output).tolist()) <= {0, *acoustic.dictionary.word_names}:
        return False
    phone = transitions.phone[fst.input]
    stays_in_phone = (fst.input > 0) & ~transitions.is_loop[fst.input] & ~transitions.ends_phone[fst.input]
    phone_of_state = np.zeros(fst.states, phone.dtype)
    phone_of_state[fst.target[stays_in_phone]] = phone[stays_in_phone]
    expected = phone_of_state[fst.source]
    return not ((fst.input > 0) & (expected > 0) & (expected != phone)).any()
