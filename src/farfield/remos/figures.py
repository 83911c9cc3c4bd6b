"""Figure 3 of the REMOS paper."""

from typing import Any

import numpy as np

from farfield.chain.figure_input import FigureInput
from farfield.features.static import mel_energies
from farfield.remos.steps import Remos
from farfield.report.plots import new_figure

_RANGE_DB = 60


def convolution(example: FigureInput) -> Any:
    options = example.recogniser.acoustic.front_end.options
    clean, real = (mel_energies(audio, options) for audio in (example.clean, example.utterance.audio))
    convolved = Remos().room(example.recogniser).convolved(clean)[: len(real)]
    panels = {"a) clean": clean, "b) true reverberant": real, "c) convolution of features": convolved}
    figure, top = new_figure(7.5, 2.8), 10 * np.log10(clean.max() + 1e-9)
    grid = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (title, values) in zip(grid, panels.items(), strict=True):
        image = axes.imshow(
            10 * np.log10(values.T + 1e-9) - top, origin="lower", aspect="auto", vmin=-_RANGE_DB, vmax=0
        )
        axes.set(title=title, xlabel="frame")
    grid[0].set(ylabel="mel band")
    figure.colorbar(image, ax=grid, label="dB")
    return figure
