"""The command line. A command's code is imported only when it runs."""

import argparse
import importlib
import logging
import os
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

import farfield
from farfield.errors import Terminated, exit_status
from farfield.io import scratch_folders
from farfield.runtime import configure_process, widen_input_pipe
from farfield.scoring.normalise import NORMALISERS
from farfield.workflow.layout import STAGES

_FORMATS = ("text", "md", "tsv", "json", "latex", "html")
_TRANSCRIPT_FORMATS = ("text", "ctm", "stm", "rttm", "seglst", "srt", "vtt", "json")
_RAW_FORMATS = ("s16le", "s24le", "s32le", "f32le")


def _channels(text: str) -> tuple[int, ...]:
    try:
        spans = [[int(end) for end in part.split("-", 1)] for part in text.split(",")]
        channels = tuple(number for span in spans for number in range(span[0], min(span[-1], 1024) + 1))
    except ValueError:
        channels = ()
    if not channels or min(channels) < 1:
        raise argparse.ArgumentTypeError(f'"{text}": give channels counted from 1, such as 1,3 or 1-4')
    return channels


def _count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f'"{text}": give a whole number from 1 up')
    return int(text)


def _speakers(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) >= 1):
        raise argparse.ArgumentTypeError(f'"{text}": give auto, or the number of talkers')
    return text if text == "auto" else int(text)


class _ShowVersion(argparse.Action):
    """Finding the version takes longer than parsing, so it is done only when it is asked for."""

    def __call__(self, parser: argparse.ArgumentParser, *given: object, **more: object) -> None:
        from farfield.version import commit, described, version

        print(described(version(), commit()))
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="farfield", description=farfield.__doc__)
    parser.add_argument("--version", action=_ShowVersion, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    audio, array, config, kaldi, output, places = (argparse.ArgumentParser(add_help=False) for _ in range(6))
    places.add_argument("--corpus-dir", type=Path, metavar="DIR", help="where the corpus is")
    places.add_argument(
        "--rir-dir", type=Path, action="append", default=[], metavar="DIR", help="measured responses; may be repeated"
    )
    places.add_argument("--cores", type=_count, metavar="N", help="default: all")
    output.add_argument("--force", action="store_true", help="replace an output that farfield did not write")
    array.add_argument("--mics", action="store_true", help="the files are the microphones of one recording")
    array.add_argument("--cores", type=_count, metavar="N", help="default: all. The result does not depend on it")
    array.add_argument("--geometry", type=Path, metavar="FILE", help="a line `x y z` in metres for each microphone")
    array.add_argument("--audio-track", type=_count, metavar="N", help="of a video, from 1; default: as players choose")
    array.add_argument(
        "--voice",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="a sample of the talker to keep. With --speakers, one for each person to name",
    )
    turns = array.add_mutually_exclusive_group()
    turns.add_argument("--speakers", type=_speakers, metavar="auto|N", help="find who speaks when, and separate them")
    turns.add_argument("--rttm", type=Path, metavar="FILE", help="who speaks when, in the place of --speakers")
    audio.add_argument(
        "--channels", type=_channels, default=(), metavar="LIST", help="use only these, from 1: 1,3 or 1-4"
    )
    audio.add_argument("--allow-pipes", action="store_true", help="run the commands in scp files")
    config.add_argument(
        "--config", type=Path, action="append", default=[], metavar="FILE", help="a YAML file of overrides"
    )
    config.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="one override, with a dotted key"
    )
    kaldi.add_argument(
        "--feature-config", "--mfcc-config", type=Path, metavar="FILE", help="the feature options of a model from Kaldi"
    )
    kaldi.add_argument("--graph", type=Path, metavar="DIR", help="a graph dir other than the model's graph/")

    def command(name: str, summary: str, *parents: argparse.ArgumentParser) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, parents=parents)

    add = command("run", "run recipes and print their tables", audio, config, places).add_argument
    add("targets", nargs="+", metavar="RECIPE", help="a recipe, all, a path under data/ or exp/, or a rule of yours")
    add("--corpus", metavar="NAME", help="demo (the default), another that `list` names, or a name for your own")
    add("--workdir", type=Path, default=Path(), metavar="DIR", help="where data/ and exp/ go")
    add(
        "--from",
        dest="start",
        choices=STAGES,
        metavar="STAGE",
        help=f"force one of {', '.join(STAGES)}, and what follows",
    )
    add("--folds", type=_count, metavar="K", help="test every speaker once, in K folds")
    add("--dry-run", "-n", action="store_true", help="say which jobs would run, why, and what they cost")
    add("--limit", type=_count, metavar="N", help="make a trial on N test utterances, beside the full results")
    add("--tag", metavar="NAME", help="keep this run's results apart, as RECIPE@NAME")
    add("--profile", default="default", metavar="NAME", help="a Snakemake profile, such as slurm")

    add = command("clean", "free the audio and features in a work folder, and keep all results valid").add_argument
    add("--workdir", type=Path, default=Path(), metavar="DIR", help="where data/ and exp/ are")
    add("--dry-run", "-n", action="store_true", help="only say how much that is")

    add = command("share", "write a small folder from which a colleague can repeat a run", output).add_argument
    add("folder", type=Path, metavar="RECIPE_DIR", help="such as exp/an4/baseline")
    add("output", type=Path, metavar="OUT_DIR")

    add = command("repeat", "repeat a shared run, and say where the figures differ", audio, config, places).add_argument
    add("folder", type=Path, metavar="DIR", help="a folder that `share` has written. The run happens in it")

    add = command("stage", "run one job alone, as its rule does", config).add_argument
    add("rule", metavar="RULE", help="such as train or decode")
    add("wildcards", nargs="+", metavar="NAME=VALUE", help="the names in the job's folder, such as model=tri1")

    add = command("list", "list recipes, corpora, conditions, models, systems, devices and more", config).add_argument
    add("kinds", nargs="*", metavar="KIND", help="list only these")

    add = command(
        "transcribe", "print the words of audio files or a data dir", audio, array, config, kaldi
    ).add_argument
    add("inputs", nargs="+", type=Path, metavar="INPUT")
    add("--model", metavar="NAME", help="a model dir, whisper-base.en or the like, or hf:ORG/NAME; default: parakeet")
    add("--system", metavar="NAME", help="default: the one that the model was calibrated for, or best")
    add("--language", metavar="CODE", help="the language of the speech, such as de; default: English")
    add("--format", choices=_TRANSCRIPT_FORMATS, default="text", help="default: text, a line for each utterance")
    add("--ctm", dest="format", action="store_const", const="ctm", help="the same as --format ctm")
    add("--no-vad", action="store_true", help="give the model all audio, and not only what seems to be speech")
    add("--nbest", type=_count, metavar="N", help="print up to N alternatives for each utterance; needs lattices")
    add("--live", action="store_true", help="print each phrase as it ends. INPUT is - for a pipe, a device, or a file")
    add("--record", type=Path, metavar="FILE", help="with --live: keep the audio in this WAV file")
    add("--rate", type=_count, metavar="HZ", help="with --live: the sample rate of raw samples or of a device")
    add("--channel-count", type=_count, metavar="N", help="with --live: how many channels those have")
    add("--sample-format", choices=_RAW_FORMATS, default="s16le", help="of raw samples; default: s16le")

    add = command("align", "print the times of a data dir's words or phones as CTM", audio, config, kaldi).add_argument
    add("input", type=Path, metavar="DATA_DIR")
    add("--model", required=True, metavar="DIR")
    add("--system", default="mic1", metavar="NAME", help="a front end, such as wpe+mvdr; default: none")
    add("--phones", action="store_true", help="phones in the place of words")

    add = command(
        "calibrate", "make a new model dir from enrolment speech or room responses", audio, config, kaldi, output
    ).add_argument
    add("input", type=Path, metavar="INPUT")
    add("output", type=Path, metavar="OUT_DIR")
    add("--model", type=Path, required=True, metavar="DIR")
    add("--system", required=True, metavar="NAME")

    add = command("enhance", "write the output of audio steps", audio, array, config, kaldi, output).add_argument
    add("inputs", nargs="+", type=Path, metavar="IN", help="a file or a data dir, or with --mics several files")
    add("output", type=Path, metavar="OUT")
    add("--method", metavar="NAME", help="such as best; optional with --speakers, --rttm and --voice")
    add("--model", metavar="DIR", help="the GMM that steers steps such as limabeam-subband")

    add = command("features", "write features as a Kaldi archive", audio, output).add_argument
    add("input", type=Path, metavar="INPUT", help="a file, a data dir or a wav.scp")
    add("wspecifier", metavar="WSPECIFIER", help="such as ark,scp:feats.ark,feats.scp")
    add("--config", type=Path, required=True, metavar="FILE", help="an option file named mfcc*, fbank* or plp*")

    add = command("score", "count errors as Kaldi's compute-wer, sclite, meeteval and md-eval do").add_argument
    add("reference", type=Path, metavar="REF")
    add("hypothesis", type=Path, metavar="HYP")
    add("--normalise", choices=NORMALISERS, default="none", help="how to spell both sides first; default: none")
    add("--metric", choices=("wer", "cpwer", "tcpwer", "orcwer", "der"), default="wer", help="default: wer")
    add("--uem", type=Path, metavar="FILE", help="the regions to score; default: all")
    add("--collar", type=float, metavar="SECONDS", help="default: 5 for tcpwer, and 0.25 for der")

    add = command(
        "import", "make a data dir of Lhotse manifests, or of audio with STM, RTTM or SegLST", output
    ).add_argument
    add("sources", nargs="+", type=Path, metavar="SOURCE", help="files, or folders that hold them")
    add("output", type=Path, metavar="OUT_DIR")
    add("--allow-pipes", action="store_true", help="take recordings that are commands")

    add = command("validate", "report all problems of a data dir", audio).add_argument
    add("folder", type=Path, metavar="DATA_DIR")
    add("--fix", action="store_true", help="repair what is safe, and keep a backup")

    add = command("compare", "line up results, and test their differences", output).add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="recipe dirs, exp/ trees, decode dirs, or hypotheses")
    add("--reference", type=Path, metavar="REF", help="the transcripts for plain hypotheses: a file or a data dir")
    add("--normalise", choices=NORMALISERS, help="default: the strongest that a row of the table was scored with")
    add("--format", choices=_FORMATS, help="default: that of the output file's suffix, or text")
    add("--baseline", metavar="NAMES", help="a dir, system, model or condition; default: the first dir")
    add("--correction", choices=("holm",), help="correct the p-values for the number of comparisons in each table")
    add("--pivot", choices=("condition", "system", "model", "setting", "dir"), help="one column for each of these")
    for key in ("table", "condition", "system", "model"):
        add(f"--{key}", action="append", default=[], metavar="PATTERN", help=f"keep only rows of this {key}")
    add("--output", "-o", type=Path, metavar="FILE", help="default: standard output")
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    configure_process()
    options = build_parser().parse_args(arguments)
    if getattr(options, "live", False):
        widen_input_pipe()
    logging.basicConfig(format="%(message)s", handlers=[logging.NullHandler()])
    logging.getLogger("farfield").handlers = [logging.StreamHandler()]
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    signal.signal(signal.SIGTERM, _terminate)
    scratch_folders.remove_abandoned()
    status = exit_status(lambda: importlib.import_module(f"farfield.cli.{options.command}").run(options))
    scratch_folders.remove_own()
    return status


def _terminate(number: int, frame: object) -> None:
    raise Terminated


def program() -> None:
    """The installed command."""
    import gc

    gc.set_threshold(200_000)  # the collector would take a third of the time of a short command
    status = main()
    if "snakemake" in sys.modules:
        sys.exit(status)
    if sys.stdout is not None:
        status = exit_status(sys.stdout.flush) or status
    os._exit(status)  # taking numba apart takes longer than transcribing a file
