"""Every registered step beats the control that lacks it. So one that does nothing fails here."""

from dataclasses import replace

import numpy as np
import pytest

from farfield.arrays import Audio
from farfield.chain.run import Chain
from farfield.chain.system import parse_system
from farfield.chain.utterance import SpeakerBatch, TrueWords, Utterance
from farfield.limabeam import log_mel
from farfield.pdcmn import positions
from farfield.recognisers.gmm.recogniser import HmmRecogniser
from farfield.recursive_em import spectra
from farfield.registry import STEPS
from farfield.remos import reverberation
from farfield.room.conditions import Varying
from farfield.room.context import Context
from farfield.room.simulator import simulator_for
from farfield.scoring.wer import count_errors
from tests.support import with_faulty_microphone, with_whistle

_RNG = np.random.default_rng(0)
RESPONSES = 0.03 * _RNG.normal(size=(4, 8000)) * 10 ** (-3 * np.arange(8000) / 8000) + 0.3 * np.eye(1, 8000)
CHANNELS = {"dull": [0.3, 0.5, 0.3, 0.1], "bright": [1.0, -0.9]}


def _filtered(utterance, taps, **fields):
    from scipy.signal import fftconvolve

    samples = fftconvolve(utterance.audio.samples, np.atleast_2d(taps), axes=1)[:, : utterance.audio.length + 2000]
    return replace(utterance, audio=Audio(samples.astype(np.float32), 16000), **fields)


def _at(position, utterance):
    """Each position has a channel of its own, and reaches two microphones in another order."""
    taps = np.pad(CHANNELS[position], (4, 4))
    pair = _filtered(utterance, [taps, np.roll(taps, 3 if position == "dull" else -3)], position=position)
    return replace(pair, audio=Audio(pair.audio.samples[:1], 16000), array=pair.audio)


def _distance(features, clean):
    """The mean squared distance between frames, at the shift that gives the least."""
    count = min(len(features), len(clean)) - 30
    return min(((features[shift : shift + count] - clean[:count]) ** 2).sum(axis=1).mean() for shift in range(30))


@pytest.fixture(scope="module")
def scenes(speech):
    varying = simulator_for(Varying(snr_db=20), Context("varying", "test", 16000))
    mixtures = [(clean, varying.record(clean.audio, clean.key, "speaker")) for clean in speech()]
    return {
        "noisy": speech("pda-a"),
        "faulty": [replace(clean, audio=with_faulty_microphone(clean.audio)) for clean in speech()],
        "whistle": [replace(clean, audio=with_whistle(clean.audio)) for clean in speech()],
        "reverberant": [_filtered(clean, RESPONSES) for clean in speech()],
        "coloured": [_at("bright", clean) for clean in speech()],
        "varying": [replace(clean, audio=mixture.audio, truth=mixture.frames) for clean, mixture in mixtures],
    }


@pytest.fixture(scope="module")
def recogniser(tri1, speech):
    plain = HmmRecogniser.of(tri1)
    rooms = [Utterance(str(number), Audio(response[None], 16000)) for number, response in enumerate(RESPONSES)]
    prepared = {
        "log-mel": log_mel.prepare([speech()], plain),
        "spectra": spectra.prepare([speech()], plain),
        "positions": positions.prepare([[_at(name, clean) for clean in speech()[4:]] for name in CHANNELS], plain),
        "reverberation": reverberation.prepare([rooms], plain),
    }
    return HmmRecogniser.of(tri1, prepared)


@pytest.fixture(scope="module")
def outcome(scenes, recogniser, speech):
    """Measures of four utterances: the cost of the best paths, their errors, and the squared distance of the
    features from those of the clean speech. Four other utterances are the enrolment speech.
    """
    clean = [observation.normalised for observation in recogniser.pipeline.observe(speech()[:4])]
    memos = {scene: {} for scene in scenes}

    def measured(system, scene):
        scored, enrolment = scenes[scene][:4], scenes[scene][4:8]
        chain = Chain(parse_system(system, STEPS), recogniser)
        batch = SpeakerBatch(
            "speaker",
            [
                replace(utterance, words=None, true_words=TrueWords(utterance.words, utterance.audio))
                for utterance in scored
            ],
            enrolment,
        )
        state = chain.fit(batch, memos[scene])
        if chain.is_causal:
            observations = iter(state.recogniser.pipeline.observe(state.utterances))
            hypotheses = [hypothesis for hypothesis, _ in chain.steps[-1].follow(observations, state.recogniser)]
        else:
            hypotheses = state.recogniser.decode(state.utterances)
        errors = [count_errors(said.words, heard.words).total for said, heard in zip(scored, hypotheses, strict=True)]
        features = [observation.normalised for observation in state.recogniser.pipeline.observe(state.utterances)]
        return {
            "cost": sum(hypothesis.result.path.cost for hypothesis in hypotheses),
            "errors": sum(errors),
            "distance": sum(_distance(heard, said) for heard, said in zip(features, clean, strict=True)),
        }

    return measured


ORACLE = "limabeam-oracle"  # it has the paper's settings, which gain nothing on utterances this short

# By step: the system, its control, the scene, and what has to be lower.
TRIALS = {
    **{name: (name, "mic1", "noisy", "distance") for name in ("das", "wdas", "mvdr")},
    **{name: (name, "das", "noisy", "distance") for name in ("gsc", "gsc-lms", "wpd")},
    "subarrays": ("subarrays", "das", "noisy", "cost"),
    "beams": ("beams", "mvdr", "noisy", "cost"),
    **{name: (name, "mic1", "reverberant", "errors") for name in ("wpe", "wpe-pooled", "remos", "remos-paper")},
    **{name: (f"das+{name}", "das", "noisy", "cost") for name in STEPS if name.startswith(("map", "mllr"))},
    **{name: (name, "das", "noisy", "distance") for name in STEPS if name.startswith("limabeam-subband")},
    # In a room, full-band filters gain too little to show on four utterances. So they get a fault that they can undo.
    **{name: (name, "das", "faulty", "distance") for name in ("limabeam-cal", "limabeam-paper-cal")},
    "limabeam-unsup": ("limabeam-unsup", "das", "whistle", "cost"),
    "limabeam-paper-unsup": ("limabeam-paper-unsup", "das", "whistle", "distance"),
    "postfilter": ("das+postfilter", "das", "whistle", "distance"),
    **{name: (name, "nocmn", "coloured", "cost") for name in STEPS if "cmn" in name and name != "nocmn"},
    **{
        name: (name, "mic1", "varying", "cost")
        for name in ("batch-em", "rem-noise", "rem", "rem-weighted", "rem-oracle")
    },
    "rem-oracle-noise": ("rem-oracle-noise", "mic1", "varying", "cost"),
    "best": ("best", "wpe+mvdr", "noisy", "cost"),
}
CHECKED_WITH_OWN_MODELS = {"channels"}
CHECKED_BELOW = {"mic1", "nocmn", "vote", "per-utterance", ORACLE}
CHECKED_ON_STREAMS = {"live"}
CHECKED_ON_MEETINGS = {"diarize", "gss", "focus", "focus-judged", "focus-voice"}
CHECKED_IN_SCENES = {
    "masked-mvdr",
    "masked-wpe",
    "speech-oracle",
    "steered",
    "superdirective",
    "steered-oracle",
    "superdirective-oracle",
    "mvdr-oracle",
}


def test_no_step_is_left_out():
    assert set(
        TRIALS
    ) | CHECKED_WITH_OWN_MODELS | CHECKED_BELOW | CHECKED_ON_MEETINGS | CHECKED_IN_SCENES | CHECKED_ON_STREAMS == set(
        STEPS
    )


@pytest.mark.parametrize("name", TRIALS)
def test_a_step_beats_its_control(outcome, name):
    system, control, scene, measure = TRIALS[name]
    result = outcome(system, scene)
    assert result[measure] < outcome(control, scene)[measure] - 0.5
    assert result != outcome("mic1", scene), "this is what the model does with no step"


def test_the_true_channel_adds_to_the_true_noise(outcome):
    assert outcome("rem-oracle", "varying")["distance"] < outcome("rem-oracle-noise", "varying")["distance"]


def test_the_oracle_follows_the_words_that_it_is_told(recogniser, scenes):
    said, other = scenes["faulty"][:2]
    chain = Chain(parse_system("limabeam-oracle@iterations=2", STEPS), recogniser)
    batches = (
        SpeakerBatch("", [replace(said, words=None, true_words=TrueWords(words[:2], said.audio))])
        for words in (said.words, other.words)
    )
    one, another = (chain.fit(batch).utterances[0].audio.samples for batch in batches)
    assert not np.allclose(one, another, atol=1e-4)


def test_a_model_of_a_lower_rate_gets_its_features_at_that_rate(recogniser, speech):
    from farfield.io.audio import resample

    said = speech()[0]
    assert (
        recogniser.decode([replace(said, audio=resample(said.audio, 24000))])[0].words
        == recogniser.decode([said])[0].words
    )


def test_mic1_gives_the_first_channel_alone(scenes):
    utterance = scenes["noisy"][0]
    (output,) = Chain(parse_system("mic1", STEPS)).fit(SpeakerBatch("speaker", [utterance])).utterances
    assert np.array_equal(output.audio.samples, utterance.audio.samples[:1])


def test_without_a_mean_taken_off_a_coloured_channel_fits_worse(outcome):
    assert outcome("nocmn", "coloured")["cost"] > outcome("mic1", "coloured")["cost"] + 10


def test_a_vote_keeps_the_words_of_most_streams_against_a_likelier_one(recogniser, speech):
    """The search alone follows the likeliest stream, which here is clean speech of other words."""
    said, other = speech()[0], speech()[1]
    length = min(said.audio.length, other.audio.length)
    noises = 0.003 * np.random.default_rng(0).normal(size=(3, 1, length)).astype(np.float32)
    majority = tuple(Audio(said.audio.samples[:, :length] + noise, 16000) for noise in noises)
    utterance = Utterance("mixed", Audio(other.audio.samples[:, :length], 16000), majority)

    def words(system, given):
        chain = Chain(parse_system(system, STEPS) if system else (), recogniser)
        return chain.transcribe(chain.fit(SpeakerBatch("speaker", [given])))[0][0].texts

    alone = [words("", Utterance("one", stream)) for stream in majority]
    assert words("vote", utterance) in alone and words("", utterance) not in alone


def test_per_utterance_keeps_other_utterances_out_of_the_mean(recogniser, scenes):
    chain = Chain(parse_system("per-utterance", STEPS), recogniser)
    parts = chain.parts(SpeakerBatch("speaker", scenes["noisy"][:3]))
    assert [part.utterances for part in parts] == [[utterance] for utterance in scenes["noisy"][:3]]
