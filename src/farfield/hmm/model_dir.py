"""A whole model dir, ours or Kaldi's: the acoustic model with its decoding graph and search options."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from farfield.arrays import Floats
from farfield.errors import InputError, warn
from farfield.hmm.acoustic import AcousticModel
from farfield.hmm.acoustic_dir import read_acoustic
from farfield.hmm.dictionary import write_dictionary
from farfield.hmm.gmm import Mixtures
from farfield.hmm.search import SearchGraph, SearchResult, search
from farfield.hmm.search_options import SearchOptions
from farfield.hmm.streams import Stream, best_stream_scores
from farfield.io.fst import Fst, read_fst, write_fst
from farfield.io.kaldi_model import read_model
from farfield.io.options import read_options, write_options
from farfield.io.settings import parse

_KALDI_BEAM = 20.0  # its models have many more Gaussians, and sharper ones, so 12 loses paths


@dataclass(frozen=True, eq=False)
class Model:
    """All that recognition needs."""

    acoustic: AcousticModel
    graph: Fst
    options: SearchOptions
    folder: Path | None = None

    @cached_property
    def search_graph(self) -> SearchGraph:
        return SearchGraph.of(self.graph)

    def search(self, scores: Iterable[Floats], *, lattice: bool = False, widen: float = 1.0) -> SearchResult:
        """The best path through the graph for blocks of log likelihoods (frames, pdfs)."""
        columns, options = self.acoustic.transitions.pdf, replace(self.options, beam=widen * self.options.beam)
        return search(self.search_graph, self.graph.start, scores, columns, options, lattice=lattice)

    def decode(self, streams: tuple[Stream, ...], mixtures: Mixtures, *, lattice: bool = False) -> SearchResult:
        """A search that reaches no end of the graph is tried once more, with twice the beam."""
        result = self.search(best_stream_scores(mixtures, streams), lattice=lattice)
        if result.complete:
            return result
        return self.search(best_stream_scores(mixtures, streams), lattice=lattice, widen=2)


def write_graph(folder: Path, model: Model) -> None:
    write_fst(folder / "graph/HCLG.fst", model.graph)
    write_dictionary(folder / "graph", model.acoustic.dictionary)
    write_options(folder / "graph/decode.conf", model.options)


def load_model(folder: Path, *, features: Path | None = None, graph: Path | None = None) -> Model:
    """`features` is the option file of a Kaldi model, and `graph` a graph dir other than `folder/graph`."""
    if graph is None:
        found = sorted(path.parent for path in folder.glob("graph*/HCLG.fst"))
        graph = found[0] if found else folder / "graph"
        if len(found) > 1 and graph.name != "graph":
            warn(f"{folder} has several graphs, and {graph.name} is used. Choose another with --graph.")
    if (folder / "final.mdl").exists() and not (graph / "HCLG.fst").exists():
        read_model(folder / "final.mdl")  # an unsupported kind of model is the first thing to say
        raise InputError(f"{graph}: there is no HCLG.fst. Build the model's graph, or name its dir with --graph.")
    acoustic = read_acoustic(folder, features=features, words=graph)
    fst = read_fst(graph / "HCLG.fst")
    labels_fit = fst.input.min(initial=0) >= 0 and fst.input.max(initial=0) < len(acoustic.transitions.log_probs)
    if not labels_fit or not set(np.unique(fst.output).tolist()) <= {0, *acoustic.dictionary.word_names}:
        raise InputError(f"{graph / 'HCLG.fst'}: this graph was built for another model or word list.")
    conf = graph / "decode.conf"
    options = parse(SearchOptions, read_options(conf)) if conf.exists() else SearchOptions(beam=_KALDI_BEAM)
    return Model(acoustic, fst, options, folder)
