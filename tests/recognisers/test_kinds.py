"""The seam for recognisers: users' own, guides, and what is refused while planning."""

import os
import shutil

import numpy as np
import pytest

from farfield import Audio, Transcriber, read_audio, write_audio
from farfield.errors import InputError
from farfield.recognisers import registry
from farfield.settings.overrides import read_overrides
from farfield.workflow.config import load_config
from farfield.workflow.job import upstream
from farfield.workflow.plan import Plan
from tests.support import bursts, command, farfield, first_speaker, rows


@pytest.fixture
def jobs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def planned(target, *assignments):
        return upstream(Plan(load_config(read_overrides([], assignments))).targets(target))

    return planned


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ("limabeam-subband", "limabeam-subband@guide=MODEL"),
        ("das+mllr-unsup", "which whisper-base.en does not have"),
        ("das+mllr-unsup@guide=tri1", "Only audio steps take a guide"),
        ("limabeam-subband@guide=whisper-tiny", "which whisper-tiny does not have"),
        ("limabeam-subband@guide=tri9", "no model"),
    ],
)
def test_a_system_that_the_model_cannot_run_is_refused_while_planning(jobs, system, message):
    with pytest.raises(InputError, match=message):
        jobs(f"exp/demo/whisper-base.en/decode/test/pda-b/{system}")


def test_best_is_the_best_chain_that_the_model_can_run(jobs):
    def steps(model):
        found = jobs(f"exp/demo/{model}/decode/test/pda-b/best")
        return [link["name"] for job in found if job.rule in ("enhance", "decode") for link in job.settings["system"]]

    assert steps("tri1") == ["wpe", "mvdr", "limabeam-subband", "mllr-unsup"]
    assert steps("whisper-base.en") == ["wpe-pooled", "focus", "mvdr"]


def test_a_guided_step_is_one_enhance_job_for_all_models_and_a_pretrained_model_trains_nothing(jobs):
    table = "{also: [], conditions: pda-b, systems: limabeam-subband@guide=tri1, models: [whisper-tiny, 'hf:a/b']}"
    found = jobs("baseline", f"recipes.baseline.tables.main={table}")
    assert [job.folder for job in found if job.rule == "enhance"] == [
        "exp/demo/enhanced/test_pda-b/limabeam-subband@guide=tri1"
    ]
    assert "exp/demo/hf:a%2Fb/decode/test/pda-b/limabeam-subband@guide=tri1" in {job.folder for job in found}
    assert "train" not in {job.rule for job in jobs("exp/demo/whisper-tiny/decode/test/pda-b/wpd")}


def test_a_guide_steers_as_the_scored_model_would(demo, tmp_path):
    data, model = (
        first_speaker(demo / "data/demo/test_pda-b", tmp_path / "data", demo, slice(3)),
        demo / "exp/demo/tri1",
    )
    (tmp_path / "guide").symlink_to(model)
    command("enhance", "--method", "limabeam-subband", "--model", model, data, "scored", cwd=tmp_path)
    command("enhance", "--method", "limabeam-subband@guide=guide", data, "guided", cwd=tmp_path)
    command("enhance", "--method", "wpd", data, "blind", cwd=tmp_path)
    scored, guided, blind = (
        read_audio(min((tmp_path / name / "wav").iterdir())).samples for name in ("scored", "guided", "blind")
    )
    assert np.array_equal(scored, guided) and not np.allclose(scored, blind, atol=1e-3)


NEW_KIND = """
from dataclasses import dataclass
from farfield.io.words import Word
from farfield.chain.recogniser import Recogniser, Transcript
from farfield.recognisers.spec import ModelSpec

class Parrot(Recogniser):
    rate = 16000
    def __init__(self, word):
        self.word = word
    def transcribe(self, utterances, *, timed=False):
        return [Transcript((Word(self.word),)) for _ in utterances]

@dataclass(frozen=True, kw_only=True)
class ParrotSpec(ModelSpec):
    parrot: str
    def load(self, steps=(), *, cores=1):
        return Parrot(self.parrot)
"""


def test_a_new_kind_of_model_takes_one_file_and_one_line(jobs, tmp_path, monkeypatch):
    (tmp_path / "parrot_kind.py").write_text(NEW_KIND)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(registry.KINDS, "parrot", "parrot_kind:ParrotSpec")
    write_audio(tmp_path / "a.wav", Audio(np.ones((1, 800)) / 4, 16000))
    setting = "models.polly.parrot=hello"
    assert command("transcribe", "--model", "polly", "--set", setting, "a.wav", cwd=tmp_path).stdout == "a hello\n"
    assert [job.rule for job in jobs("exp/demo/polly/decode/test/clean/mic1", setting)][-3:] == [
        "fetch",
        "decode",
        "score",
    ]


def test_a_users_function_and_command_get_one_channel_and_their_failures_are_told(tmp_path):
    (tmp_path / "asr.py").write_text(
        "def length(samples, rate):\n    return f'{samples.shape} {rate}'\n"
        "def broken(audio):\n    return 1 / 0\n"
        "def number(audio):\n    return 3\n"
    )
    write_audio(tmp_path / "a b.wav", Audio(np.ones((2, 800)) / 4, 16000))

    def run(keys, *flags, status=0):
        setting = "--set", f"models.mine={keys}", "--system", "mic1"
        return command("transcribe", "--model", "mine", *setting, *flags, "a b.wav", cwd=tmp_path, status=status)

    assert run("{function: 'asr.py:length', rate: 8000}").stdout == "a_b (400,) 8000\n"
    assert run("{command: 'wc -c < {input}'}").stdout == "a_b 1644\n"
    assert "asr.py:4" in run("{function: 'asr.py:broken'}", status=2).stderr
    assert "returns text" in run("{function: 'asr.py:number'}", status=2).stderr
    assert "status 3" in run("{command: 'exit 3 {input}'}".replace("exit 3", "exit 3;"), status=2).stderr
    assert "no word times" in run("{function: 'asr.py:length'}", "--format", "srt", status=2).stderr


def test_whisper_in_a_recipe_on_librispeech_without_a_training_set(whisper, librispeech, reverb, tmp_path):
    for speaker in sorted((librispeech / "test-clean").iterdir())[3:6]:
        shutil.copytree(speaker, tmp_path / "LibriSpeech/test-clean" / speaker.name, copy_function=os.symlink)
    table = f"{{main: {{conditions: reverb-3, systems: [mic1, best], models: {whisper}, against: mic1}}}}"
    flags = "--corpus", "librispeech", "--set", f"recipes.mine.tables={table}", "--set", "librispeech.utterances=1"
    printed = farfield("run", "mine", *flags, "--corpus-dir", "LibriSpeech", "--rir-dir", reverb, cwd=tmp_path).stdout
    plain, best = rows(tmp_path / "exp/librispeech/mine/results.tsv")
    assert float(best["wer"]) < min(float(plain["wer"]), 20) and best["p_value"] and "english normaliser" in printed
    assert "Nothing to do" in farfield("run", "mine", *flags, cwd=tmp_path).stderr
    assert "has none here" in farfield("run", "baseline", "--corpus", "librispeech", cwd=tmp_path, status=2).stderr


def test_a_closed_vocabulary_model_says_so_when_the_words_are_others(demo, sentences, tmp_path):
    flags = "transcribe", "--model", demo / "exp/demo/tri1", "--system", "mic1"
    known = first_speaker(demo / "data/demo/test", tmp_path / "data", demo)
    assert command(*flags, known, cwd=tmp_path).stderr == ""
    assert "closed vocabulary" in command(*flags, sentences[0].recording.files[0], cwd=tmp_path).stderr


@pytest.mark.parametrize(
    ("all_channels", "system", "shape"), [(True, None, "3x"), (True, "das", "1x"), (False, "channels", "")]
)
def test_a_model_of_your_own_can_ask_for_all_channels(tmp_path, all_channels, system, shape):
    (tmp_path / "asr.py").write_text("def shape(samples, rate):\n    return 'x'.join(map(str, samples.shape))\n")
    model = {"function": f"{tmp_path}/asr.py:shape", "all_channels": all_channels}
    samples = np.array([np.roll(bursts(), delay) for delay in (0, 2, 5)], np.float32)
    transcriber = Transcriber("mine", system, settings={"models": {"mine": model}})
    assert transcriber.transcribe([Audio(samples, 16000)]) == [[f"{shape}32000"]]
