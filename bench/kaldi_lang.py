"""A Kaldi lang directory and decoding graph, as `prepare_lang.sh` and `mkgraph.sh` make them by default.

Paths given as strings are relative to the shell's folder, which keeps the spaces and quotes of an absolute
path out of Kaldi's nested pipelines.
"""

import math
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from bench.measure import Shell

LANG = "data/lang"
SILENCE = "SIL"
UNKNOWN = "<UNK>"

_POSITIONS = {"_B": "begin", "_E": "end", "_I": "internal", "_S": "singleton"}
_SILENCES = [SILENCE + position for position in ("", *_POSITIONS)]

Entry = tuple[str, tuple[str, ...]]


def read_rows(path: Path) -> list[list[str]]:
    """The fields of each line that is not blank."""
    return [line.split() for line in path.read_text(encoding="utf-8").splitlines() if line.strip()]


def write_rows(path: Path, rows: Iterable[Iterable[object]]) -> None:
    """Write each row as a line of fields with spaces between them."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(" ".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")


def prepare_lang(shell: Shell, lexicon: Path, arpa: Path) -> None:
    """Build `data/lang` from a lexicon of "WORD phone ..." lines and an ARPA model.

    As in the AN4 recipe, there is one silence phone, and it also pronounces unknown words in training.
    """
    lang = shell.folder / LANG
    spellings = _read_lexicon(lexicon)
    speech = sorted({phone for _, phones in spellings for phone in phones} - {SILENCE})
    entries = [(word, _with_positions(phones)) for word, phones in spellings]
    distinct_entries, last_mark = _disambiguate(entries)
    marks = [f"#{number}" for number in range(last_mark + 2)]  # #0 is for back-off, the last for silence.

    speech_phones = [phone + position for phone in speech for position in _POSITIONS]
    phone_ids = _number(["<eps>", *_SILENCES, *speech_phones, *marks])
    word_ids = _number(["<eps>", *sorted({word for word, _ in entries}), "#0", "<s>", "</s>"])
    write_rows(lang / "phones.txt", phone_ids.items())
    write_rows(lang / "words.txt", word_ids.items())
    write_rows(lang / "oov.txt", [[UNKNOWN]])
    write_rows(lang / "oov.int", [[word_ids[UNKNOWN]]])
    write_rows(lang / "topo", _topology([phone_ids[p] for p in speech_phones], [phone_ids[p] for p in _SILENCES]))
    _write_phone_tables(lang / "phones", speech, marks, phone_ids)

    spoken = sorted([*entries, ("<eps>", (SILENCE,))])
    write_rows(lang / "phones/align_lexicon.txt", ([word, word, *phones] for word, phones in spoken))
    write_rows(
        lang / "phones/align_lexicon.int",
        ([word_ids[word], word_ids[word], *(phone_ids[p] for p in phones)] for word, phones in spoken),
    )

    _compile_lexicon(shell, "L", _lexicon_arcs(entries, [SILENCE]))
    back_off_loop = (1, 1, "#0", "#0")
    _compile_lexicon(shell, "L_disambig", [*_lexicon_arcs(distinct_entries, [SILENCE, marks[-1]]), back_off_loop])
    _compile_grammar(shell, arpa, word_ids)


def make_graph(shell: Shell, model: str, *, context_width: int) -> None:
    """Build `<model>/graph`; the context is 1 phone wide for monophones and 3 for triphones."""
    graph, log = f"{model}/graph", f"{model}/log/mkgraph.log"
    lg, clg = f"{LANG}/tmp/LG.fst", f"{LANG}/tmp/CLG_{context_width}.fst"
    labels = f"{LANG}/tmp/ilabels_{context_width}"
    (shell.folder / graph / "phones").mkdir(parents=True, exist_ok=True)

    # Kaldi makes these two once for all the models of a lang directory.
    if not (shell.folder / lg).exists():
        shell.run(
            log,
            f"fsttablecompose {LANG}/L_disambig.fst {LANG}/G.fst",
            "fstdeterminizestar --use-log=true",
            "fstminimizeencoded",
            f"fstpushspecial > {lg}",
        )
    if not (shell.folder / clg).exists():
        shell.run(
            log,
            f"fstcomposecontext --context-size={context_width} --central-position={context_width // 2}"
            f" --read-disambig-syms={LANG}/phones/disambig.int {labels} {lg}",
            f"fstarcsort --sort_type=ilabel > {clg}",
        )
    shell.run(
        log,
        f"make-h-transducer --disambig-syms-out={graph}/disambig_tid.int --transition-scale=1.0"
        f" {labels} {model}/tree {model}/final.mdl {graph}/Ha.fst",
    )
    shell.run(
        log,
        f"fsttablecompose {graph}/Ha.fst {clg}",
        "fstdeterminizestar --use-log=true",
        f"fstrmsymbols {graph}/disambig_tid.int",
        "fstrmepslocal",
        "fstminimizeencoded",
        f"add-self-loops --self-loop-scale=0.1 --reorder=true {model}/final.mdl",
        f"fstconvert --fst_type=const > {graph}/HCLG.fst",
    )
    (shell.folder / graph / "Ha.fst").unlink()

    lang = shell.folder / LANG
    tables = ("word_boundary.*", "align_lexicon.*", "optional_silence.*", "disambig.[ti]*", "silence.csl")
    for pattern in ("words.txt", "phones.txt", *(f"phones/{table}" for table in tables)):
        for path in lang.glob(pattern):
            shutil.copy(path, shell.folder / graph / path.relative_to(lang))
    write_rows(shell.folder / graph / "num_pdfs", [[count_in_model(shell, f"{model}/final.mdl", "pdfs")]])


def count_in_model(shell: Shell, model_file: str, what: str) -> int:
    """The number of "pdfs" or "gaussians" in a model."""
    shell.run(f"{Path(model_file).parent}/log/info.log", f"gmm-info {model_file} > {model_file}.info")
    info = shell.folder / f"{model_file}.info"
    counts = {row[-2]: int(row[-1]) for row in read_rows(info)}
    info.unlink()
    return counts[what]


def _read_lexicon(path: Path) -> list[Entry]:
    entries = [(word, tuple(phones)) for word, *phones in read_rows(path)]
    for word, phones in entries:
        if not phones:
            raise ValueError(f'{path}: "{word}" has no phones. Give it a pronunciation or remove it.')
    return list(dict.fromkeys([*entries, (UNKNOWN, (SILENCE,))]))


def _number(symbols: Iterable[str]) -> dict[str, int]:
    return {symbol: number for number, symbol in enumerate(symbols)}


def _with_positions(phones: Sequence[str]) -> tuple[str, ...]:
    if len(phones) == 1:
        return (f"{phones[0]}_S",)
    return (f"{phones[0]}_B", *(f"{phone}_I" for phone in phones[1:-1]), f"{phones[-1]}_E")


def _disambiguate(entries: Sequence[Entry]) -> tuple[list[Entry], int]:
    """End homophones in #1, #2, ..., and return the highest number used.

    No pronunciation is a prefix of another, since the last phone of a word is marked as such.
    """
    uses = Counter(phones for _, phones in entries)
    seen: Counter[tuple[str, ...]] = Counter()
    distinct = []
    for word, phones in entries:
        if uses[phones] > 1:
            seen[phones] += 1
            phones = (*phones, f"#{seen[phones]}")
        distinct.append((word, phones))
    return distinct, max(seen.values(), default=0)


def _topology(speech: Sequence[int], silences: Sequence[int]) -> Iterator[Sequence[object]]:
    """Three states in a row for speech; five for silence, with free movement among the middle three."""
    in_a_row = [{state: 0.75, state + 1: 0.25} for state in range(5)]
    opening, middle = dict.fromkeys(range(4), 0.25), dict.fromkeys(range(1, 5), 0.25)
    yield ["<Topology>"]
    for phones, states in (speech, in_a_row[:3]), (silences, [opening, middle, middle, middle, in_a_row[4]]):
        yield from (["<TopologyEntry>"], ["<ForPhones>"], phones, ["</ForPhones>"])
        for state, targets in enumerate(states):
            transitions = (f"<Transition> {target} {rng}" for target, rng in targets.items())
            yield ["<State>", state, "<PdfClass>", state, *transitions, "</State>"]
        yield from (["<State>", len(states), "</State>"], ["</TopologyEntry>"])
    yield ["</Topology>"]


def _write_phone_tables(folder: Path, speech: list[str], marks: list[str], phone_ids: dict[str, int]) -> None:
    """Write each table by name (.txt) and by number (.int), and the plain lists with colons too (.csl)."""
    variants = [[phone + position for position in _POSITIONS] for phone in speech]
    by_position = [[phone + position for phone in speech] for position in _POSITIONS]
    speech_phones = [phone for row in variants for phone in row]
    lists = {
        "silence": _SILENCES,
        "context_indep": _SILENCES,
        "optional_silence": [SILENCE],
        "nonsilence": speech_phones,
        "disambig": marks,
    }
    tables = {
        **{name: [[phone] for phone in phones] for name, phones in lists.items()},
        "sets": [_SILENCES, *variants],
        "roots": [["shared", "split", *row] for row in (_SILENCES, *variants)],
        "extra_questions": [*by_position, *([phone] for phone in _SILENCES)],
        "word_boundary": [[p, _POSITIONS.get(p[-2:], "nonword")] for p in (*_SILENCES, *speech_phones)],
    }
    for name, rows in tables.items():
        write_rows(folder / f"{name}.txt", rows)
        write_rows(folder / f"{name}.int", ([phone_ids.get(field, field) for field in row] for row in rows))
    for name, phones in lists.items():
        write_rows(folder / f"{name}.csl", [[":".join(str(phone_ids[phone]) for phone in phones)]])


def _lexicon_arcs(entries: Sequence[Entry], pause: Sequence[str]) -> Iterator[Sequence[object]]:
    """A loop of words, with an even chance of the symbols of `pause` at the start and after each word."""
    start, between_words, before_pause = 0, 1, 2
    word_ends = [(between_words, math.log(2)), (before_pause, math.log(2))]
    paths = [
        (start, "<eps>", ("<eps>",), word_ends),
        (before_pause, "<eps>", tuple(pause), [(between_words, 0.0)]),
        *((between_words, word, phones, word_ends) for word, phones in entries),
    ]
    last_state = before_pause
    for state, word, phones, ends in paths:
        for phone in phones[:-1]:
            last_state += 1
            yield state, last_state, phone, word
            state, word = last_state, "<eps>"
        for end, cost in ends:
            yield state, end, phones[-1], word, cost
    yield (between_words,)


def _compile_lexicon(shell: Shell, name: str, arcs: Iterable[Sequence[object]]) -> None:
    write_rows(shell.folder / LANG / f"tmp/{name}.txt", arcs)
    shell.run(
        "exp/log/lang.log",
        f"fstcompile --isymbols={LANG}/phones.txt --osymbols={LANG}/words.txt {LANG}/tmp/{name}.txt",
        f"fstarcsort --sort_type=olabel > {LANG}/{name}.fst",
    )


def _compile_grammar(shell: Shell, arpa: Path, word_ids: dict[str, int]) -> None:
    rows = read_rows(arpa)
    if ["\\data\\"] not in rows:
        raise ValueError(f"{arpa}: no line reads \\data\\. Give a language model in ARPA format.")
    write_rows(shell.folder / LANG / "tmp/lm.arpa", rows[rows.index(["\\data\\"]) :])
    # arpa2fst drops the n-grams of words that its table lacks, and the recipe never outputs the unknown word.
    known = (item for item in word_ids.items() if item[0] != UNKNOWN)
    write_rows(shell.folder / LANG / "tmp/lm_words.txt", known)
    shell.run(
        "exp/log/lang.log",
        f"arpa2fst --disambig-symbol=#0 --read-symbol-table={LANG}/tmp/lm_words.txt {LANG}/tmp/lm.arpa {LANG}/G.fst",
    )


def compile_const_arpa(shell: Shell, arpa: Path) -> None:
    """`G.carpa`, and `G_words.fst`, which is G with epsilons for backing off. The lexicon must have all its words."""
    word_ids = dict(read_rows(shell.folder / LANG / "words.txt"))
    with arpa.open(encoding="utf-8") as lines, (shell.folder / LANG / "tmp/whole.int").open("w") as numbered:
        for line in lines:
            probability, *rest = line.rstrip("\n").split("\t")
            ngram = [" ".join(word_ids[word] for word in words.split()) for words in rest[:1]]
            print(probability, *ngram, *rest[1:], sep="\t", file=numbered)
    marks = f"--bos-symbol={word_ids['<s>']} --eos-symbol={word_ids['</s>']} --unk-symbol={word_ids[UNKNOWN]}"
    shell.run("exp/log/lang.log", f"arpa-to-const-arpa {marks} {LANG}/tmp/whole.int {LANG}/G.carpa")
    shell.run("exp/log/lang.log", f"fstproject --project_type=output {LANG}/G.fst {LANG}/G_words.fst")
