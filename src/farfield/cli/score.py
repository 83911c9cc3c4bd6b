"""`farfield score`."""

from argparse import Namespace
from dataclasses import replace
from functools import reduce
from operator import add
from pathlib import Path

from farfield.errors import InputError, listing, warn
from farfield.io.segments import Segment, by_recording, read_segments
from farfield.scoring import meetings as scorers
from farfield.scoring.per_utterance import total_errors
from farfield.scoring.plain_text import composed, read_words, score_all, warn_of_case_and_punctuation


def run(options: Namespace) -> None:
    if options.collar is not None and (options.metric not in ("tcpwer", "der") or not 0 <= options.collar < 1e6):
        raise InputError("--collar is seconds from 0 up, for --metric tcpwer or der.")
    if options.metric == "wer":
        _score_utterances(options)
    else:
        _score_meetings(options)


def _score_meetings(options: Namespace) -> None:
    scorers.require_scorers()
    is_der = options.metric == "der"
    references, hypotheses = (
        _read_meetings(path, words=not is_der) for path in (options.reference, options.hypothesis)
    )
    if not references:
        raise InputError(f"{options.reference}: there are no turns.")
    if hypotheses and not references.keys() & hypotheses.keys():
        raise InputError(
            f"{options.hypothesis} has the recordings {listing(hypotheses, 3)}, but {options.reference} has "
            f"{listing(references, 3)}. Give them the same ids."
        )
    if missing := [key for key in references if key not in hypotheses]:
        warn(f"{options.hypothesis} has no turn for {listing(missing)}. All of it counts as missed.")
    if extra := [key for key in hypotheses if key not in references]:
        warn(f"{options.reference} has no turn for {listing(extra)}, which is not scored.")
    pairs = [(reference, hypotheses.get(key, [])) for key, reference in references.items()]
    if is_der:
        collar_s = scorers.DER_COLLAR_S if options.collar is None else options.collar
        print(reduce(add, (scorers.diarization_errors(*pair, collar_s) for pair in pairs)))
    else:
        scored = [entry for pair in pairs for entry in scorers.cp_scored(*pair, options.normalise)]
        if options.normalise == "none":
            warn_of_case_and_punctuation(scored, str(options.hypothesis))
        errors = total_errors(scored)
        if options.metric == "tcpwer":
            collar_s = scorers.TCPWER_COLLAR_S if options.collar is None else options.collar
            errors = reduce(add, (scorers.tcp_errors(*pair, options.normalise, collar_s) for pair in pairs))
        print(str(errors).replace("WER", options.metric.replace("wer", "WER")))
    counted = sum(
        len({turn.speaker for turn in true}) == len({turn.speaker for turn in found}) for true, found in pairs
    )
    print(f"Scored {len(pairs)} recording(s), {counted} with the right number of speakers.")


def _read_meetings(path: Path, *, words: bool) -> dict[str, list[Segment]]:
    """The turns of an STM or an RTTM, or of the one in a data dir."""
    if path.is_dir():
        path = path / ("stm" if words or not (path / "rttm").exists() else "rttm")
    segments = read_segments(path)
    if words and segments and segments[0].words is None:
        raise InputError(f"{path}: an RTTM has no words. Give an STM, or score with --metric der.")
    return by_recording(replace(segment, words=tuple(composed(segment.words or ()))) for segment in segments)


def _score_utterances(options: Namespace) -> None:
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
