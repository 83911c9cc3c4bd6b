"""How time and memory grow: ten times the corpus, and an hour-long recording."""

import contextlib
import shutil
from argparse import Namespace
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import soundfile

from bench.harness import farfield, shared_folder, show
from farfield.io.audio import read_audio
from farfield.io.datadir import read_data_dir, write_data_dir
from farfield.report.table import number


def _repeated(data: Path, target: Path, times: int) -> None:
    """Each copy of a speaker is a new speaker."""
    for part in ("train", "dev", "test"):
        items = read_data_dir(data / part)
        copies = (
            replace(
                item,
                key=f"{n}{item.key}",
                speaker=f"{n}{item.speaker}",
                recording=replace(item.recording, key=f"{n}{item.key}"),
            )
            for n in range(times)
            for item in items
        )
        write_data_dir(target / part, copies)
    for name in ("lexicon.txt", "lm.arpa"):
        shutil.copy(data / "lang" / name, target)


def run(options: Namespace) -> None:
    shared, rows = shared_folder(options, "exp/an4/tri1/decode/test/clean/mic1", "data/an4/test_studio"), []
    for times in (1, 10):
        work = options.workdir / f"times{times}"
        shutil.rmtree(work, ignore_errors=True)
        with contextlib.chdir(shared):
            _repeated(Path("data/an4"), work / "corpus", times)
        cost = farfield(work, "run", "baseline", "--corpus", "many", "--corpus-dir", "corpus", "--cores", "1")
        rows.append([f"baseline on {times} × AN4", number(cost.cpu_s, ".0f"), number(cost.peak_mb, ".0f")])
        shutil.rmtree(work)
    hour, paths = options.workdir / "hour.wav", cycle(sorted(shared.glob("data/an4/test_studio/wav/*.wav")))
    with soundfile.SoundFile(hour, "w", 16000, 8, "PCM_16") as sound:
        while sound.frames < 3600 * 16000:
            sound.write(read_audio(next(paths)).samples.T)
    cost = farfield(shared, "transcribe", "--model", "exp/an4/tri1", hour)
    hour.unlink()
    rows.append(["transcribe an hour of 8 channels with best", number(cost.cpu_s, ".0f"), number(cost.peak_mb, ".0f")])
    show("Scale", ["run", "CPU s", "peak MB"], rows)
