"""The extended Viterbi search (section 2.4), for linear mel energies and one Gaussian a state."""

from typing import NamedTuple

import numpy as np

from farfield.arrays import Floats, Ints
from farfield.errors import InputError
from farfield.hmm.gmm import Gmms
from farfield.hmm.lattice import BestPath
from farfield.hmm.model_dir import Model
from farfield.hmm.search import SearchGraph, SearchResult
from farfield.jit import kernel, vector_kernel
from farfield.remos.reverberation import Reverberation

_NEWTON_STEPS = 10
_MAX_TOKENS = 4_000_000


class _Terms(NamedTuple):
    """The states' Gaussians (pdfs, bands) and the room's (delays, bands)."""

    means: Floats
    variances: Floats
    log_deviations: Floats  # summed over the bands
    gain_means: Floats
    gain_variances: Floats


def extended_search(
    model: Model, gmms: Gmms, room: Reverberation, features: Floats, *, floor: float, marginal: bool
) -> SearchResult:
    """`floor` keeps the direct part x0 above that share of the observation.

    With `marginal`, a frame is scored by the Gaussian of the first step's residual, not by the densities of
    the likeliest speech and gains.
    """
    graph, options = model.search_graph, model.options
    if (len(features) + 1) * len(graph.final) > _MAX_TOKENS:
        raise InputError("remos with linear features is for small grammars and short utterances.")
    spread = 0.5 * np.log(2 * np.pi * gmms.variances).sum(axis=1)
    terms = _Terms(
        *(np.array(each, float) for each in (gmms.means, gmms.variances, spread, room.means, room.variances))
    )
    settings = np.array([options.beam, 1 / options.lm_weight, options.word_penalty, floor, marginal])
    pdfs = np.array(model.acoustic.transitions.pdf, np.int32)
    arcs, cost, complete = _viterbi(graph, model.graph.start, pdfs, np.array(features, float), terms, settings)
    return SearchResult(BestPath.of(graph.input[arcs], graph.output[arcs], cost), complete)


@vector_kernel
def first_step(
    observed: float, mean: float, variance: float, echo: float, echo_variance: float
) -> tuple[float, float, float]:
    """x0, the residual r and its variance D, for x0's Gaussian and the sums Σ s m_h and Σ s² σ²_h.

    Each earlier gain is then m_h + s σ²_h r / D. This form never divides by s.
    """
    residual, total = observed - mean - echo, variance + echo_variance
    return mean + variance * residual / total, residual, total


@vector_kernel
def second_step(
    direct: Floats, means: Floats, variances: Floats, gain_means: Floats, gain_variances: Floats, work: Floats
) -> None:
    """For each band, the likeliest gain h > 0 with h s = x0 > 0: `work[0]` gets s, `work[1]` its squared distance.

    In u = h / m_h the quartic is u⁴ - u³ + b u - c. It may have three positive roots, of which the outer two
    are minima. It is concave below u = 1/2 and convex above, so Newton's method reaches the least root from
    0 and the greatest from an upper bound, without overshooting.
    """
    speech, distance, b, c, low, high = work[0], work[1], work[2], work[3], work[4], work[5]
    for band in range(len(direct)):
        alone = direct[band] / gain_means[band]
        ratio = gain_variances[band] / (gain_means[band] ** 2 * variances[band])
        b[band], c[band] = ratio * alone * means[band], ratio * alone * alone
        low[band] = 0.0
        bound = 1 + np.sqrt(np.sqrt(c[band])) + np.sqrt(max(-b[band], 0.0))
        high[band] = min(bound, max(1.0, alone / max(means[band], 1e-30)))
    for _ in range(_NEWTON_STEPS):
        for band in range(len(direct)):
            u, v = low[band], high[band]
            rise = max(u * u * (4 * u - 3) + b[band], 1e-30)
            low[band] = min(u - min(u * u * u * (u - 1) + b[band] * u - c[band], 0.0) / rise, 0.5)
            rise = max(v * v * (4 * v - 3) + b[band], 1e-30)
            high[band] = max(v - max(v * v * v * (v - 1) + b[band] * v - c[band], 0.0) / rise, 0.5)
    for band in range(len(direct)):
        alone = direct[band] / gain_means[band]
        stiffness = gain_means[band] ** 2 / max(gain_variances[band], 1e-12 * gain_means[band] ** 2)
        u, v = max(low[band], 1e-30), high[band]
        at_low = (alone / u - means[band]) ** 2 / variances[band] + stiffness * (u - 1) ** 2
        at_high = (alone / v - means[band]) ** 2 / variances[band] + stiffness * (v - 1) ** 2
        speech[band], distance[band] = alone / (u if at_low < at_high else v), min(at_low, at_high)


@vector_kernel
def _echoes(token: int, earlier: Ints, estimates: Floats, terms: _Terms, echo: Floats, echo_variance: Floats) -> None:
    """The two sums over a path's own clean-speech estimates, which all arcs from its state share."""
    echo[:], echo_variance[:] = 0, 0
    for delay in range(1, len(terms.gain_means)):
        if token < 0:
            break
        speech, means, variances = estimates[token], terms.gain_means[delay], terms.gain_variances[delay]
        for band in range(len(echo)):
            echo[band] += speech[band] * means[band]
            echo_variance[band] += speech[band] ** 2 * variances[band]
        token = earlier[token]


@vector_kernel
def _frame_cost(
    observed: Floats,
    pdf: int,
    terms: _Terms,
    echo: Floats,
    echo_variance: Floats,
    settings: Floats,
    direct: Floats,
    work: Floats,
) -> float:
    """Minus the log of equation 2, without the gains' constant. `work[0]` gets the clean-speech estimate."""
    means, variances, gain, gain_variance = (
        terms.means[pdf],
        terms.variances[pdf],
        terms.gain_means[0],
        terms.gain_variances[0],
    )
    whole, of_echoes, totals = 0.0, 0.0, work[6]
    for band in range(len(observed)):
        variance = gain_variance[band] * (variances[band] + means[band] ** 2) + variances[band] * gain[band] ** 2
        x0, residual, total = first_step(
            observed[band], means[band] * gain[band], variance, echo[band], echo_variance[band]
        )
        direct[band], totals[band] = max(x0, settings[3] * observed[band], 1e-10), total
        whole += residual**2 / total
        of_echoes += residual**2 / total * (echo_variance[band] / total)
    second_step(direct, means, variances, gain, gain_variance, work)
    if settings[4]:
        return 0.5 * (whole + np.log(2 * np.pi * totals).sum())
    return 0.5 * (of_echoes + work[1].sum()) + terms.log_deviations[pdf]


@kernel
def _viterbi(
    graph: SearchGraph, start: int, pdfs: Ints, features: Floats, terms: _Terms, settings: Floats
) -> tuple[Ints, float, bool]:
    """A token is a frame and a state. Its `holder` is the token with that frame's estimate, before any epsilon."""
    states, (frames, bands) = len(graph.final), features.shape
    size = (frames + 1) * states
    costs, estimates = np.full(size, np.inf), np.empty((size, bands))
    before, arcs, holder, earlier = np.full(size, -1), np.full(size, -1), np.full(size, -1), np.full(size, -1)
    echo, echo_variance, direct, work = np.empty(bands), np.empty(bands), np.empty(bands), np.empty((7, bands))
    costs[start] = 0
    for frame in range(frames + 1):
        base = frame * states
        for level in range(graph.level.max() + 1):
            for state in range(states):
                if graph.level[state] != level:
                    continue
                for arc in range(graph.first[2 * state + 1], graph.first[2 * state + 2]):
                    token, to = base + state, base + graph.target[arc]
                    cost = costs[token] + graph.cost[arc] + (settings[2] if graph.output[arc] else 0.0)
                    if cost < costs[to]:
                        costs[to], before[to], arcs[to], holder[to] = cost, token, arc, holder[token]
        if frame == frames:
            break
        cutoff = costs[base : base + states].min() + settings[0]
        for state in range(states):
            token = base + state
            if not costs[token] < cutoff or graph.first[2 * state] == graph.first[2 * state + 1]:
                continue
            _echoes(holder[token], earlier, estimates, terms, echo, echo_variance)
            for arc in range(graph.first[2 * state], graph.first[2 * state + 1]):
                acoustic = _frame_cost(
                    features[frame], pdfs[graph.input[arc]], terms, echo, echo_variance, settings, direct, work
                )
                cost = (
                    costs[token]
                    + graph.cost[arc]
                    + settings[1] * acoustic
                    + (settings[2] if graph.output[arc] else 0.0)
                )
                to = base + states + graph.target[arc]
                if cost < costs[to]:
                    costs[to], before[to], arcs[to], holder[to], earlier[to] = cost, token, arc, to, holder[token]
                    for band in range(bands):
                        estimates[to, band] = work[0, band]
    totals = costs[frames * states :] + graph.final
    complete = totals.min() < np.inf
    totals = totals if complete else costs[frames * states :]
    token, used = frames * states + int(np.argmin(totals)), []
    while before[token] >= 0:
        used.append(arcs[token])
        token = before[token]
    return np.array(used[::-1]), totals.min(), complete
