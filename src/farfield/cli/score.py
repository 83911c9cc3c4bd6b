"""`farfield score`."""

import unicodedata
from argparse import Namespace
from pathlib import Path

from farfield.errors import InputError, listing, warn
from farfield.io.text import read_transcripts
from farfield.scoring.per_utterance import Scored, total_errors


def _read(path: Path) -> dict[str, list[str]]:
    return {
        key: [unicodedata.normalize("NFC", word) for word in words] for key, words in read_transcripts(path).items()
    }


def run(options: Namespace) -> None:
    references, hypotheses = _read(options.reference), _read(options.hypothesis)
    if not references:
        raise InputError(f"{options.reference}: there are no transcripts.")
    if missing := [key for key in references if key not in hypotheses]:
        warn(f"{options.hypothesis} has no line for {listing(missing)}. The words count as deletions.")
    if extra := [key for key in hypotheses if key not in references]:
        warn(f"{options.reference} has no line for {listing(extra)}, which is not scored.")
    said, heard = ({word for words in table.values() for word in words} for table in (references, hypotheses))
    if not said & heard and {word.casefold() for word in said} & {word.casefold() for word in heard}:
        warn("the two files differ in letter case, which counts as errors here as it does in Kaldi.")
    scored = [Scored.of(key, key, words, hypotheses.get(key, ())) for key, words in references.items()]
    wrong = sum(each.errors > 0 for each in scored)
    print(f"{total_errors(scored)}{' [PARTIAL]' if missing else ''}")
    print(f"%SER {100 * wrong / len(scored):.2f} [ {wrong} / {len(scored)} ]")
    print(f"Scored {len(scored)} sentences, {len(missing)} not present in hyp.")
