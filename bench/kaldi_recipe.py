"""Kaldi's recipes `egs/an4/s5` and `egs/mini_librispeech/s5`, run by its own programs, with the cost of each stage.

The sizes, schedules and beams are those of the recipes, with one job. Only Kaldi's programs are timed. What
the scripts do that cannot change the result is left out, in Kaldi's favour: validation, diagnostics, summing
the statistics of one job, boosting silence by 1, and scoring the first pass of `tri3`.
"""

import shlex
import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby, product
from pathlib import Path

from bench.kaldi_lang import (
    LANG,
    UNKNOWN,
    compile_const_arpa,
    count_in_model,
    make_graph,
    prepare_lang,
    read_rows,
    write_rows,
)
from bench.measure import Cost, Shell

MODELS = ("mono", "tri1", "tri2", "tri3")

_TRAIN, _SHORT, _TEST = "data/train", "data/train_short", "data/test"
_SILENCES = f"$(< {LANG}/phones/silence.csl)"
_ACOUSTIC_SCALE = "--acoustic-scale=0.083333"
FIXED_LM_WEIGHT = 15  # the default of our own search
_LM_WEIGHTS = range(7, 18)
_WORD_PENALTIES = (0.0, 0.5, 1.0)


@dataclass(frozen=True)
class StageResult:
    """`wer` is in per cent, at the best weight and penalty on the test set; only decoding has one."""

    stage: str
    cost: Cost
    wer: float | None = None
    graph: Cost | None = None  # two parts of decoding's cost
    search: Cost | None = None


@dataclass(frozen=True)
class _Schedule:
    """The size of a model, and the iterations at which training does more than re-estimate it."""

    leaves: int = 1800
    gaussians: int = 9000
    occupancy_power: float = 0.25
    final: int = 35
    grow_until: int = 25
    realign: tuple[int, ...] = (10, 20, 30)
    transform: tuple[int, ...] = (2, 4, 6, 12)
    silence_boost: float = 1.0

    def scaled(self, size: float, iterations: float) -> "_Schedule":
        def move(iteration: int) -> int:
            return max(1, round(iteration * iterations))

        return replace(
            self,
            leaves=max(1, round(self.leaves * size)),
            gaussians=max(1, round(self.gaussians * size)),
            final=max(2, move(self.final)),
            grow_until=move(self.grow_until),
            realign=tuple(map(move, self.realign)),
            transform=tuple(map(move, self.transform)),
        )


@dataclass(frozen=True)
class Recipe:
    """What differs between Kaldi's recipes. The searches are options of `gmm-latgen-faster`, less the lattice beam."""

    schedules: dict[str, _Schedule]
    splice: int = 4
    first_search: str = "--beam=16 --max-active=2000"
    search: str = "--beam=20 --max-active=7000"
    lattice_beam: int = 10
    mono_utterances: int | None = None  # the shortest so many


_MONO = _Schedule(
    gaussians=1000, final=40, grow_until=30, realign=(*range(1, 10), *range(10, 20, 2), *range(20, 40, 3))
)
AN4 = Recipe({"mono": _MONO, "tri1": _Schedule(), "tri2": _Schedule(), "tri3": _Schedule(occupancy_power=0.2)})
# Its last step, which learns probabilities for the lexicon, is left out, so that both sides have one lexicon.
MINI_LIBRISPEECH = Recipe(
    {
        "mono": replace(_MONO, silence_boost=1.25),
        "tri1": _Schedule(2000, 10000, silence_boost=1.25),
        "tri2": _Schedule(2500, 15000),
        "tri3": _Schedule(2500, 15000, occupancy_power=0.2),
    },
    splice=3,
    first_search="--beam=10 --max-active=2000",
    search="--beam=13 --max-active=7000",
    lattice_beam=6,
    mono_utterances=500,
)


def run_recipe(
    kaldi_bin: Path,
    train: list[Path],
    test: Path,
    lexicon: Path,
    arpa: Path,
    work: Path,
    models: Sequence[str] = MODELS,
    *,
    recipe: Recipe = AN4,
    whole_arpa: Path | None = None,
    size_scale: float = 1.0,
    iteration_scale: float = 1.0,
) -> list[StageResult]:
    """Train on the pooled `train` directories and decode `test` with each of `models`.

    A model starts from the alignments of the one before it, so earlier models are trained even if they are
    not asked for, and "train tri1" includes aligning with `mono`. "decode tri1" includes the graph and the
    scoring. The scales multiply the numbers of leaves and Gaussians, and of iterations. With `whole_arpa`,
    the lattices are rescored with that model, as by `lmrescore_const_arpa.sh`.

    `work` is laid out like a Kaldi recipe's folder. Its `data/train`, `data/test`, `data/lang` and model
    directories are replaced.
    """
    if not models or not set(models) <= set(MODELS):
        raise ValueError(f"Cannot run the models {list(models)}. Choose from {', '.join(MODELS)}.")
    if not (kaldi_bin / "gmm-est").exists():
        raise FileNotFoundError(f"{kaldi_bin} has no gmm-est. Give the folder of Kaldi's programs.")
    train_set, test_set = _pool(train), _pool([test])
    shell = Shell(work, kaldi_bin)
    for folder in (_TRAIN, _SHORT, _TEST, LANG, *(f"exp/{name}{end}" for name in MODELS for end in ("", "_ali"))):
        shutil.rmtree(shell.folder / folder, ignore_errors=True)

    write_rows(shell.folder / "conf/mfcc.conf", [["--use-energy=false"], ["--dither=0"]])
    _make_features(shell, _TRAIN, train_set)
    _make_features(shell, _TEST, test_set)
    results = [StageResult("features", shell.take_cost())]

    prepare_lang(shell, lexicon, arpa)
    _number_transcripts(shell)
    if whole_arpa:
        compile_const_arpa(shell, whole_arpa)
    results.append(StageResult("lang", shell.take_cost()))

    trainers = {
        "mono": _train_mono,
        "tri1": _train_deltas,
        "tri2": partial(_train_lda_mllt, splice=recipe.splice),
        "tri3": _train_sat,
    }
    for name in MODELS[: max(map(MODELS.index, models)) + 1]:
        model = f"exp/{name}"
        data = _shortest(shell, recipe.mono_utterances) if name == "mono" and recipe.mono_utterances else _TRAIN
        trainers[name](_Trainer(shell, model, recipe.schedules[name].scaled(size_scale, iteration_scale), data))
        results.append(StageResult(f"train {name}", shell.take_cost()))
        if name in models:
            make_graph(shell, model, context_width=1 if name == "mono" else 3)
            graph = shell.take_cost()
            (_decode_fmllr if name == "tri3" else _decode)(shell, model, recipe)
            if whole_arpa:
                _rescore(shell, f"{model}/decode")
            search = shell.take_cost()
            wer = _score(shell, f"{model}/decode")
            results.append(StageResult(f"decode {name}", graph + search + shell.take_cost(), wer, graph, search))
    return results


# Data and features


@dataclass(frozen=True, order=True)
class _Utterance:
    name: str
    speaker: str
    audio: str
    text: str


def _read_table(path: Path) -> dict[str, str]:
    lines = (line.split(maxsplit=1) for line in path.read_text(encoding="utf-8").splitlines() if line.strip())
    return {key: "".join(value).strip() for key, *value in lines}


def _pool(folders: Sequence[Path]) -> list[_Utterance]:
    """The sorted utterances of some data directories.

    With several, names get a prefix by directory: copies of a set then do not collide, and a speaker is
    normalised and adapted apart in each condition.
    """
    utterances = []
    for number, folder in enumerate(folders):
        prefix = f"set{number}-" if len(folders) > 1 else ""
        speakers, audio, text = (_read_table(folder / name) for name in ("utt2spk", "wav.scp", "text"))
        if not speakers or not speakers.keys() == audio.keys() == text.keys():
            raise ValueError(f"{folder}: utt2spk, wav.scp and text are empty or list different utterances.")
        in_order = [speakers[name] for name in sorted(speakers)]
        if len(list(groupby(in_order))) != len(set(in_order)):
            raise ValueError(
                f"{folder}/utt2spk: sorting the utterances mixes the speakers, which Kaldi does not allow. "
                "Start each utterance's name with its speaker's."
            )
        utterances += [_Utterance(prefix + n, prefix + speakers[n], audio[n], text[n]) for n in speakers]
    return sorted(utterances)


def _make_features(shell: Shell, data: str, utterances: Sequence[_Utterance]) -> None:
    folder, log = shell.folder / data, f"{data}/log/features.log"
    write_rows(folder / "wav.scp", ((u.name, u.audio) for u in utterances))
    write_rows(folder / "text", ((u.name, u.text) for u in utterances))
    write_rows(folder / "utt2spk", ((u.name, u.speaker) for u in utterances))
    by_speaker = groupby(utterances, key=lambda u: u.speaker)
    write_rows(folder / "spk2utt", ((speaker, *(u.name for u in group)) for speaker, group in by_speaker))

    # The paths in wav.scp start from the caller's folder, and those in feats.scp from the shell's.
    work = shlex.quote(str(shell.folder))
    shell.run(
        log,
        f"compute-mfcc-feats --config={work}/conf/mfcc.conf scp:- ark:- < {work}/{data}/wav.scp",
        f"(cd {work} && copy-feats --compress=true ark:- ark,scp:{data}/feats.ark,{data}/feats.scp)",
        cwd=Path.cwd(),
    )
    shell.run(
        log,
        f"compute-cmvn-stats --spk2utt=ark:{data}/spk2utt scp:{data}/feats.scp ark,scp:{data}/cmvn.ark,{data}/cmvn.scp",
    )


def _shortest(shell: Shell, count: int) -> str:
    """A data dir of the shortest training utterances, which keep their speakers' means."""
    shell.run("exp/log/subset.log", f"feat-to-len scp:{_TRAIN}/feats.scp ark,t:{_TRAIN}/utt2num_frames")
    by_length = sorted(read_rows(shell.folder / _TRAIN / "utt2num_frames"), key=lambda row: int(row[1]))
    names = {name for name, _ in by_length[:count]}
    for table in ("feats.scp", "utt2spk", "text.int"):
        rows = read_rows(shell.folder / _TRAIN / table)
        write_rows(shell.folder / _SHORT / table, (row for row in rows if row[0] in names))
    shutil.copy(shell.folder / _TRAIN / "cmvn.scp", shell.folder / _SHORT)
    return _SHORT


def _number_transcripts(shell: Shell) -> None:
    word_ids = _read_table(shell.folder / LANG / "words.txt")
    transcripts = read_rows(shell.folder / _TRAIN / "text")
    write_rows(
        shell.folder / _TRAIN / "text.int",
        ([name, *(word_ids.get(word, word_ids[UNKNOWN]) for word in words)] for name, *words in transcripts),
    )


@dataclass(frozen=True)
class _Features:
    """Normalised MFCCs and the steps after them. As a string, the argument that makes Kaldi read them."""

    data: str
    steps: tuple[str, ...] = ()

    def then(self, step: str) -> "_Features":
        return _Features(self.data, (*self.steps, step))

    def projected(self, matrix: str) -> "_Features":
        return self.spliced(str(Path(matrix).parent)).then(f"transform-feats {matrix}")

    def spliced(self, model: str) -> "_Features":
        return self.then(f"splice-feats --config={model}/splice.conf")

    def adapted(self, transforms: str) -> "_Features":
        return self.then(f"transform-feats --utt2spk=ark:{self.data}/utt2spk ark:{transforms}")

    def __str__(self) -> str:
        data = self.data
        source = f"apply-cmvn --utt2spk=ark:{data}/utt2spk scp:{data}/cmvn.scp scp:{data}/feats.scp ark:- |"
        return shlex.quote(" ".join([f"ark,s,cs:{source}", *(f"{step} ark:- ark:- |" for step in self.steps)]))


def _unadapted_features(shell: Shell, model: str, data: str) -> _Features:
    if (shell.folder / model / "final.mat").exists():
        return _Features(data).projected(f"{model}/final.mat")
    return _Features(data).then("add-deltas")


def _from_gz(path: str) -> str:
    return f"'ark,s,cs:gunzip -c {path} |'"


def _to_gz(path: str) -> str:
    return f"'ark:| gzip -c > {path}'"


# Training


def _compile_graphs(folder: str, model_file: str, output: str, data: str = _TRAIN) -> str:
    return (
        f"compile-train-graphs --read-disambig-syms={LANG}/phones/disambig.int {folder}/tree {model_file}"
        f" {LANG}/L.fst ark:{data}/text.int {output}"
    )


def _align(model_file: str, graphs: str, features: _Features, alignments: str, *, beam: int = 10) -> str:
    return (
        "gmm-align-compiled --transition-scale=1.0 --acoustic-scale=0.1 --self-loop-scale=0.1"
        f" --beam={beam} --retry-beam=40 {model_file} {graphs} {features} {_to_gz(alignments)}"
    )


def _speech_posteriors(model_file: str, alignments: str) -> str:
    return f"ali-to-post {_from_gz(alignments)} ark:- | weight-silence-post 0.0 {_SILENCES} {model_file} ark:- ark:-"


def _estimate_fmllr(model_file: str, features: _Features, output: str, program: str = "gmm-est-fmllr") -> str:
    """A full transform for each speaker, from posteriors on standard input."""
    return f"{program} --spk2utt=ark:{features.data}/spk2utt {model_file} {features} ark,s,cs:- ark:{output}"


class _Trainer:
    """Viterbi training in one model directory: the steps that the four models share."""

    def __init__(self, shell: Shell, folder: str, schedule: _Schedule, data: str) -> None:
        self.shell, self.folder, self.schedule = shell, folder, schedule
        self.path = shell.folder / folder
        self.alignments, self.graphs = f"{folder}/ali.1.gz", f"{folder}/fsts.1.gz"
        self.features = _Features(data).then("add-deltas")
        self.first_gaussians = schedule.leaves
        self.iteration = 1
        write_rows(self.path / "cmvn_opts", [[]])
        write_rows(self.path / "num_jobs", [[1]])
        shutil.copy(shell.folder / LANG / "phones.txt", self.path)

    @property
    def model(self) -> str:
        return f"{self.folder}/{self.iteration}.mdl"

    def run(self, step: str, *pipeline: str) -> None:
        self.shell.run(f"{self.folder}/log/{step}.log", *pipeline)

    def boosted(self, model_file: str) -> str:
        """The argument that gives a model with its silence made likelier, for aligning."""
        boost = self.schedule.silence_boost
        silence = read_rows(self.shell.folder / LANG / "phones/optional_silence.csl")[0][0]
        return model_file if boost == 1 else f"'gmm-boost-silence --boost={boost} {silence} {model_file} - |'"

    def align_with(self, source: str) -> tuple[str, str]:
        """Align the training set with a finished model; return that model's file and the alignments."""
        model_file, alignments = f"{source}/final.mdl", f"{source}_ali/ali.1.gz"
        self.shell.run(
            f"{source}_ali/log/align.log",
            _compile_graphs(source, model_file, "ark:-"),
            _align(self.boosted(model_file), "ark:-", _unadapted_features(self.shell, source, _TRAIN), alignments),
        )
        return model_file, alignments

    def start_from_tree(self, old_model: str, old_alignments: str, *, mix_up: bool = False) -> None:
        """Grow a triphone tree, and make the first model, alignments and training graphs for it."""
        folder, phones = self.folder, f"{LANG}/phones"
        stats, questions, occupancies = f"{folder}/treeacc", f"{folder}/questions", f"{folder}/1.occs"
        commands = [
            f"acc-tree-stats --ci-phones=$(< {phones}/context_indep.csl) {old_model} {self.features}"
            f" {_from_gz(old_alignments)} {stats}",
            f"cluster-phones {stats} {phones}/sets.int {questions}.int",
            f"cat {phones}/extra_questions.int >> {questions}.int",
            f"compile-questions {LANG}/topo {questions}.int {questions}.qst",
            f"build-tree --max-leaves={self.schedule.leaves} --cluster-thresh=-1 {stats} {phones}/roots.int"
            f" {questions}.qst {LANG}/topo {folder}/tree",
            f"gmm-init-model --write-occs={occupancies} {folder}/tree {stats} {LANG}/topo {self.model}",
        ]
        if mix_up:
            commands.append(f"gmm-mixup --mix-up={self.first_gaussians} {self.model} {occupancies} {self.model}")
        commands += [
            f"convert-ali {old_model} {self.model} {folder}/tree {_from_gz(old_alignments)} {_to_gz(self.alignments)}",
            _compile_graphs(folder, self.model, _to_gz(self.graphs)),
        ]
        for command in commands:
            self.run("init", command)
        self.remove("treeacc")

    def iterate(self, update_transform: Callable[[], None] | None = None, *, first_beam: int = 10) -> None:
        """Realign, update the feature transform and re-estimate, each when it is due, to the final model."""
        schedule = self.schedule
        growth = max(0, schedule.gaussians - self.first_gaussians) // schedule.grow_until
        while self.iteration < schedule.final:
            if self.iteration in schedule.realign:
                beam = first_beam if self.iteration == 1 else 10
                command = _align(
                    self.boosted(self.model), _from_gz(self.graphs), self.features, self.alignments, beam=beam
                )
                self.run(f"align.{self.iteration}", command)
            if update_transform and self.iteration in schedule.transform:
                update_transform()
            self.reestimate(self.first_gaussians + growth * min(self.iteration - 1, schedule.grow_until))
        self.link_final(f"{self.iteration}.mdl")
        self.link_final(f"{self.iteration}.occs")

    def reestimate(self, gaussians: int, options: str = "") -> None:
        old, new = self.iteration, f"{self.folder}/{self.iteration + 1}"
        self.run(
            f"update.{old}",
            f"gmm-acc-stats-ali {self.model} {self.features} {_from_gz(self.alignments)} -",
            f"gmm-est {options} --mix-up={gaussians} --power={self.schedule.occupancy_power}"
            f" --write-occs={new}.occs {self.model} - {new}.mdl",
        )
        self.remove(f"{old}.mdl", f"{old}.occs")
        self.iteration += 1

    def link_final(self, name: str) -> None:
        (self.path / name).with_stem("final").symlink_to(name)

    def remove(self, *names: str) -> None:
        for name in names:
            (self.path / name).unlink(missing_ok=True)


def _train_mono(trainer: _Trainer) -> None:
    folder, features = trainer.folder, trainer.features
    trainer.iteration = 0
    trainer.run(
        "init",
        f"gmm-init-mono --shared-phones={LANG}/phones/sets.int"
        f" --train-feats={features.then('subset-feats --n=10')} {LANG}/topo 39 {trainer.model} {folder}/tree",
    )
    trainer.run("init", _compile_graphs(folder, trainer.model, _to_gz(trainer.graphs), features.data))
    trainer.run("init", f"align-equal-compiled {_from_gz(trainer.graphs)} {features} {_to_gz(trainer.alignments)}")
    trainer.first_gaussians = count_in_model(trainer.shell, trainer.model, "gaussians")
    trainer.reestimate(trainer.first_gaussians, "--min-gaussian-occupancy=3")
    trainer.iterate(first_beam=6)


def _train_deltas(trainer: _Trainer) -> None:
    trainer.start_from_tree(*trainer.align_with("exp/mono"), mix_up=True)
    trainer.iterate()


def _train_lda_mllt(trainer: _Trainer, splice: int) -> None:
    folder = trainer.folder
    old_model, old_alignments = trainer.align_with("exp/tri1")
    matrix, rotation = f"{folder}/final.mat", f"{folder}/mllt.mat"
    contexts = [f"--left-context={splice}", f"--right-context={splice}"]
    write_rows(trainer.path / "splice_opts", [contexts])
    write_rows(trainer.path / "splice.conf", zip(contexts))
    spliced = _Features(_TRAIN).spliced(folder)
    trainer.run(
        "lda",
        _speech_posteriors(old_model, old_alignments),
        f"acc-lda --rand-prune=4.0 {old_model} {spliced} ark,s,cs:- {folder}/lda.acc",
    )
    trainer.run("lda", f"est-lda --dim=40 --write-full-matrix={folder}/full.mat {matrix} {folder}/lda.acc")
    trainer.features = _Features(_TRAIN).projected(matrix)

    def update_mllt() -> None:
        step, model, stats = f"mllt.{trainer.iteration}", trainer.model, f"{folder}/mllt.acc"
        trainer.run(
            step,
            _speech_posteriors(model, trainer.alignments),
            f"gmm-acc-mllt --rand-prune=4.0 {model} {trainer.features} ark,s,cs:- {stats}",
        )
        trainer.run(step, f"est-mllt {rotation} {stats}")
        trainer.run(step, f"gmm-transform-means {rotation} {model} {model}")
        trainer.run(step, f"compose-transforms {rotation} {matrix} {matrix}")

    trainer.start_from_tree(old_model, old_alignments)
    trainer.iterate(update_mllt)
    trainer.remove("lda.acc", "mllt.acc", "mllt.mat")


def _train_sat(trainer: _Trainer) -> None:
    folder = trainer.folder
    old_model, old_alignments = trainer.align_with("exp/tri2")
    for name in ("final.mat", "full.mat", "splice_opts", "splice.conf"):
        shutil.copy(trainer.shell.folder / "exp/tri2" / name, trainer.path)
    unadapted = _unadapted_features(trainer.shell, folder, _TRAIN)
    transforms, change = f"{folder}/trans.1", f"{folder}/change.1"
    trainer.run(
        "fmllr.0",
        _speech_posteriors(old_model, old_alignments),
        _estimate_fmllr(old_model, unadapted, transforms),
    )
    trainer.features = unadapted.adapted(transforms)

    def update_fmllr() -> None:
        step = f"fmllr.{trainer.iteration}"
        trainer.run(
            step,
            _speech_posteriors(trainer.model, trainer.alignments),
            _estimate_fmllr(trainer.model, trainer.features, change),
        )
        trainer.run(step, _compose_fmllr(change, transforms, f"{folder}/composed.1"))
        (trainer.path / "composed.1").replace(trainer.path / "trans.1")

    trainer.start_from_tree(old_model, old_alignments)
    trainer.iterate(update_fmllr)
    trainer.remove("change.1")

    # The first pass of decoding has no transforms yet: it needs the same Gaussians on unadapted features.
    first_pass_model = f"{trainer.iteration}.alimdl"
    trainer.run(
        "alimdl",
        f"ali-to-post {_from_gz(trainer.alignments)} ark:-",
        f"gmm-acc-stats-twofeats {trainer.model} {trainer.features} {unadapted} ark,s,cs:- -",
        f"gmm-est --remove-low-count-gaussians=false {trainer.model} - {folder}/{first_pass_model}",
    )
    trainer.link_final(first_pass_model)


def _compose_fmllr(outer: str, inner: str, output: str) -> str:
    return f"compose-transforms --b-is-affine=true ark:{outer} ark:{inner} ark:{output}"


# Decoding


def _generate_lattices(
    model_file: str,
    features: _Features,
    lattices: str,
    search: str,
    lattice_beam: int,
    *,
    determinize: bool = True,
) -> str:
    return (
        f"gmm-latgen-faster {search} --lattice-beam={lattice_beam} {_ACOUSTIC_SCALE} --allow-partial=true"
        f" --determinize-lattice={str(determinize).lower()}"
        f" {model_file} {Path(model_file).parent}/graph/HCLG.fst {features} {_to_gz(lattices)}"
    )


def _decode(shell: Shell, model: str, recipe: Recipe) -> None:
    features = _unadapted_features(shell, model, _TEST)
    shell.run(
        f"{model}/decode/log/decode.log",
        _generate_lattices(
            f"{model}/final.mdl", features, f"{model}/decode/lat.1.gz", recipe.search, recipe.lattice_beam
        ),
    )


def _decode_fmllr(shell: Shell, model: str, recipe: Recipe) -> None:
    """Decode unadapted, adapt, decode again, adapt again, and rescore the second lattices."""
    folder, log = f"{model}/decode", f"{model}/decode/log/decode.log"
    first_model, final_model = f"{model}/final.alimdl", f"{model}/final.mdl"
    first_lattices, second_lattices = f"{folder}.si/lat.1.gz", f"{folder}/lat.tmp.1.gz"
    first_transforms, change, transforms = (f"{folder}/{name}.1" for name in ("first", "change", "trans"))
    unadapted = _unadapted_features(shell, model, _TEST)
    adapted_once, adapted_twice = unadapted.adapted(first_transforms), unadapted.adapted(transforms)

    shell.run(
        f"{folder}.si/log/decode.log",
        _generate_lattices(first_model, unadapted, first_lattices, recipe.first_search, 6),
    )
    shell.run(
        log,
        f"lattice-to-post {_ACOUSTIC_SCALE} {_from_gz(first_lattices)} ark:-",
        f"weight-silence-post 0.01 {_SILENCES} {first_model} ark:- ark:-",
        f"gmm-post-to-gpost {first_model} {unadapted} ark:- ark:-",
        _estimate_fmllr(final_model, unadapted, first_transforms, "gmm-est-fmllr-gpost"),
    )
    shell.run(
        log,
        _generate_lattices(
            final_model, adapted_once, second_lattices, recipe.search, recipe.lattice_beam, determinize=False
        ),
    )
    shell.run(
        log,
        f"lattice-determinize-pruned {_ACOUSTIC_SCALE} --beam=4 {_from_gz(second_lattices)} ark:-",
        f"lattice-to-post {_ACOUSTIC_SCALE} ark:- ark:-",
        f"weight-silence-post 0.01 {_SILENCES} {final_model} ark:- ark:-",
        _estimate_fmllr(final_model, adapted_once, change),
    )
    shell.run(log, _compose_fmllr(change, first_transforms, transforms))
    shell.run(
        log,
        f"gmm-rescore-lattice {final_model} {_from_gz(second_lattices)} {adapted_twice} ark:-",
        f"lattice-determinize-pruned {_ACOUSTIC_SCALE} --beam={recipe.lattice_beam}"
        f" ark:- {_to_gz(f'{folder}/lat.1.gz')}",
    )
    for name in (second_lattices, first_transforms, change):
        (shell.folder / name).unlink()


def _rescore(shell: Shell, folder: str) -> None:
    """Take the costs of the graph's language model off the lattices, and add those of the whole one."""
    before = shell.folder / folder / "lat.in_graph.gz"
    (shell.folder / folder / "lat.1.gz").replace(before)
    shell.run(
        f"{folder}/log/rescore.log",
        f"lattice-lmrescore --lm-scale=-1.0 {_from_gz(f'{folder}/{before.name}')} {LANG}/G_words.fst ark:-",
        f"lattice-lmrescore-const-arpa --lm-scale=1.0 ark:- {LANG}/G.carpa {_to_gz(f'{folder}/lat.1.gz')}",
    )


def _score(shell: Shell, folder: str) -> float:
    """The lowest WER over the weights and penalties. `hyp.txt` gets the words at `FIXED_LM_WEIGHT`, no penalty."""
    words = {number: word for word, number in read_rows(shell.folder / LANG / "words.txt")}
    log, rates = f"{folder}/scoring/score.log", []
    for weight, penalty in product(_LM_WEIGHTS, _WORD_PENALTIES):
        hypotheses, report = f"{folder}/scoring/{weight}_{penalty}.txt", f"{folder}/wer_{weight}_{penalty}"
        shell.run(
            log,
            f"lattice-scale --inv-acoustic-scale={weight} {_from_gz(f'{folder}/lat.1.gz')} ark:-",
            f"lattice-add-penalty --word-ins-penalty={penalty} ark:- ark:-",
            f"lattice-best-path ark:- ark,t:{hypotheses}",
        )
        best_paths = read_rows(shell.folder / hypotheses)
        write_rows(shell.folder / hypotheses, ([name, *map(words.get, path)] for name, *path in best_paths))
        # Kaldi's script skips an utterance that has no lattice. Here its words count as deleted, so that
        # every system is scored on the same words.
        shell.run(log, f"compute-wer --text --mode=all ark:{_TEST}/text ark:{hypotheses} > {report}")
        _, _, _, errors, _, total, *_ = read_rows(shell.folder / report)[0]  # %WER 5.95 [ 46 / 773, ...
        rates.append(100 * int(errors) / int(total.rstrip(",")))
    shutil.copy(shell.folder / folder / f"scoring/{FIXED_LM_WEIGHT}_0.0.txt", shell.folder / folder / "hyp.txt")
    return min(rates)
