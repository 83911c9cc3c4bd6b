"""The shipped recipes that need LibriSpeech and pretrained models, with all their tables, at a tiny size."""

import os
import shutil

import pytest

from tests.support import farfield, rows, wers

pytestmark = [pytest.mark.slow, pytest.mark.ci]


@pytest.fixture
def run(librispeech, r3vival, reverb, noises, parakeet, whisper, tmp_path):
    """Runs a recipe on so many speakers, with the smallest Whisper in the place of its own."""

    def results(recipe, speakers, *settings, held_out="all"):
        for subset in ("dev-clean", "test-clean"):
            for speaker in sorted((librispeech / subset).iterdir())[:speakers]:
                target = tmp_path / "LibriSpeech" / subset / speaker.name
                shutil.copytree(speaker, target, copy_function=os.symlink)
        settings += (f"models={{whisper-base.en: {{checkpoint: {whisper}}}}}", f"librispeech.held_out={held_out}")
        flags = ["--corpus", "librispeech", "--corpus-dir", "LibriSpeech"]
        flags += [f"--rir-dir={folder}" for folder in (r3vival, reverb, noises)]
        farfield("run", recipe, *flags, *(f"--set={each}" for each in settings), cwd=tmp_path)
        return tmp_path / "exp/librispeech" / recipe / "results.tsv"

    return results


def test_open_vocabulary(run):
    results = run("open-vocabulary", 2, "librispeech.utterances=1")
    assert {row["table"] for row in rows(results)} == {"main", "clean", "second-recogniser"}
    main = wers(results)
    assert len(main) == 20
    pooled = {name: sum(wer for (_, system), wer in main.items() if system == name) for name in ("mic1", "best")}
    assert pooled["best"] < pooled["mic1"]


def test_hard_rooms(run):
    quick = "conditions.walking.talker.path=[0, 0.1, 0]", "conditions.walking.seats=1", "conditions.hand-held.seats=1"
    results = run(
        "hard-rooms", 2, "librispeech.utterances=2", "tasks.with-sample.keep=1", "tasks.all-with-sample.keep=1", *quick
    )
    main, choice = wers(results), wers(results, "choice")
    assert len(main) == 42 and main["television", "best"] < main["television", "mic1"]
    assert choice["television-loud", "wpe-pooled+focus-voice+mvdr"] < 20


def test_live(run):
    main = wers(run("live", 2, "librispeech.utterances=1"))
    assert len(main) == 6 and main["dishes", "live+best"] < main["dishes", "live+mic1"]


def test_meetings(run):
    pytest.importorskip("meeteval", reason="the extra `meetings` is not installed")
    names = [f"meeting-{name}" for name in ("lab", "office", "brief", "moving", "noisy", "in-line")]
    names += ["conversation", "monologue", *(f"conversation-{name}" for name in ("lab", "held", "quiet", "lively"))]
    settings = [f"conditions.{name}.meeting={{count: 1, seconds: 24}}" for name in names]
    settings += ["conditions.conversation.meeting.poses=2", "recipes.meetings.skip=[talkers]"]
    results = run("meetings", 6, *settings, held_out=1)
    assert {row["table"] for row in rows(results)} == {
        "main",
        "conversations",
        "read",
        "hard",
        "simulated",
        "overlap",
        "alone",
    }
    main, read = wers(results), wers(results, "read")
    assert read["meeting-lab", "diarize+gss"] < 0.7 * read["meeting-lab", "mic1"]
    assert main["conversation", "diarize+gss"] < main["conversation-one-channel", "diarize"]
