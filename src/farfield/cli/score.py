"""`farfield score`."""

from argparse import Namespace

from farfield.errors import InputError, listing, warn
from farfield.scoring.per_utterance import total_errors
from farfield.scoring.plain_text import read_words, score_all, warn_of_case_and_punctuation


def run(options: Namespace) -> None:
    references, hypotheses = read_words(options.reference), read_words(options.hypothesis)
    if not references:
        raise InputError(f"{options.reference}: there are no transcripts.")
    if missing := [key for key in references if key not in hypotheses]:
        warn(f"{options.hypothesis} has no line for {listing(missing)}. The words count as deletions.")
    if extra := [key for key in hypotheses if key not in references]:
        warn(f"{options.reference} has no line for {listing(extra)}, which is not scored.")
    scored = score_all(references, hypotheses, options.normalise)
    if options.normalise == "none":
        warn_of_case_and_punctuation(scored, str(options.hypothesis))
    wrong = sum(each.errors > 0 for each in scored)
    print(f"{total_errors(scored)}{' [PARTIAL]' if missing else ''}")
    print(f"%SER {100 * wrong / len(scored):.2f} [ {wrong} / {len(scored)} ]")
    print(f"Scored {len(scored)} sentences, {len(missing)} not present in hyp.")
