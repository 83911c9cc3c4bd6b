"""Figure 1 of the recursive EM paper, and the same for the channel."""

from typing import Any

import numpy as np

from farfield.chain.figure_input import FigureInput
from farfield.features.static import nonsilent_frames
from farfield.recursive_em.spectra import SpectralMixture
from farfield.recursive_em.steps import Rem, at_frames
from farfield.report.plots import new_figure

_SHARES_OF_THE_BAND = (0.12, 0.55)


def tracks(example: FigureInput) -> Any:
    recogniser, audio, step = example.recogniser, example.utterance.audio, Rem()
    options = recogniser.acoustic.front_end.options
    assert example.utterance.truth is not None
    estimator, powers = step.estimator(SpectralMixture.of(recogniser.prepared["spectra"]), options, audio)
    history = estimator.tracked(powers, estimator.start(powers))[1]
    frames = np.flatnonzero(nonsilent_frames(audio, options))
    truth, seconds = at_frames(example.utterance.truth, frames, options), frames * options.frame_shift / 1000
    panels = {"noise variance, dB": (truth[:, 0], history[:, 0] * estimator.gain)}
    for share in _SHARES_OF_THE_BAND:
        true, tracked = (
            np.abs(taps @ np.exp(-1j * np.pi * share * np.arange(taps.shape[1]))) ** 2
            for taps in (truth[:, 1:], history[:, step.order + 1 :])
        )
        panels[f"gain at {share * audio.rate / 2:.0f} Hz, dB"] = true, tracked
    figure = new_figure(7.5, 5.2)
    grid = figure.subplots(len(panels), sharex=True)
    for axes, (label, (true, tracked)) in zip(grid, panels.items(), strict=True):
        axes.plot(seconds, 10 * np.log10(true), "k--", linewidth=1, label="true")
        axes.plot(seconds, 10 * np.log10(tracked + 1e-12), linewidth=1, label="tracked")
        axes.set(ylabel=label)
    grid[-1].set(xlabel="seconds")
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    return figure
