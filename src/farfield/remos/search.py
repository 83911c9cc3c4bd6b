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

# The entries of the kernels' `settings`.
_BEAM, _ACOUSTIC_SCALE, _WORD_PENALTY, _FLOOR, _MARGINAL = range(5)
# The rows of the kernels' scratch matrix `work` (rows, bands).
_SPEECH, _DISTANCE, _QUARTIC_B, _QUARTIC_C, _LOW_ROOT, _HIGH_ROOT, _RESIDUAL_VARIANCE = range(7)
_WORK_ROWS = 7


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
    """The best path through reverberant mel energies (frames, bands), under clean `gmms` and the model of the room.

    `floor` keeps the direct part x0 above that share of the observation. With `marginal`, a frame is scored by the
    Gaussian of the first step's residual, not by the densities of the likeliest speech and gains.
    """
    graph, options = model.search_graph, model.options
    if (len(features) + 1) * len(graph.final) > _MAX_TOKENS:
        raise InputError("remos with linear features is for small grammars and short utterances.")
    terms = _Terms(
        means=np.array(gmms.means, float),
        variances=np.array(gmms.variances, float),
        log_deviations=np.array(0.5 * np.log(2 * np.pi * gmms.variances).sum(axis=1), float),
        gain_means=np.array(room.means, float),
        gain_variances=np.array(room.variances, float),
    )
    settings = np.array([options.beam, 1 / options.lm_weight, options.word_penalty, floor, marginal])
    pdfs = np.array(model.acoustic.transitions.pdf, np.int32)
    arcs, cost, complete = _viterbi(graph, model.graph.start, pdfs, np.array(features, float), terms, settings)
    return SearchResult(BestPath.of(graph.input[arcs], graph.output[arcs], cost), complete)


@vector_kernel
def first_step(
    observed: float, mean: float, variance: float, echo: float, echo_variance: float
) -> tuple[float, float, float]:
    """Split one band's observed energy into the direct part x0 and the echo of earlier frames.

    `mean` and `variance` are x0's. `echo` is Σ s m_h and `echo_variance` is Σ s² σ²_h, over the earlier clean
    estimates s and the Gaussians (m_h, σ²_h) of their gains. It returns x0, the residual r and its variance D.
    Each earlier gain is then m_h + s σ²_h r / D. This form never divides by s.
    """
    residual = observed - mean - echo
    residual_variance = variance + echo_variance
    return mean + variance * residual / residual_variance, residual, residual_variance


@vector_kernel
def second_step(
    direct: Floats, means: Floats, variances: Floats, gain_means: Floats, gain_variances: Floats, work: Floats
) -> None:
    """Factor each band's direct part x0 > 0 into the likeliest clean speech s and gain h > 0, with h s = x0.

    The inputs are (bands,). `work[_SPEECH]` gets s, and `work[_DISTANCE]` the squared Mahalanobis distance of (s, h).

    In u = h / m_h the optimum is a root of u⁴ - u³ + b u - c. There may be three positive roots, of which the outer
    two are minima. The quartic is concave below u = 1/2 and convex above, so Newton's method reaches the least root
    from 0 and the greatest from an upper bound, without overshooting.
    """
    speech, distance = work[_SPEECH], work[_DISTANCE]
    b, c = work[_QUARTIC_B], work[_QUARTIC_C]
    low, high = work[_LOW_ROOT], work[_HIGH_ROOT]
    for band in range(len(direct)):
        at_mean_gain = direct[band] / gain_means[band]
        ratio = gain_variances[band] / (gain_means[band] ** 2 * variances[band])
        b[band] = ratio * at_mean_gain * means[band]
        c[band] = ratio * at_mean_gain * at_mean_gain
        low[band] = 0.0
        bound = 1 + np.sqrt(np.sqrt(c[band])) + np.sqrt(max(-b[band], 0.0))
        high[band] = min(bound, max(1.0, at_mean_gain / max(means[band], 1e-30)))
    for _ in range(_NEWTON_STEPS):
        for band in range(len(direct)):
            u, v = low[band], high[band]
            derivative = max(u * u * (4 * u - 3) + b[band], 1e-30)
            low[band] = min(u - min(u * u * u * (u - 1) + b[band] * u - c[band], 0.0) / derivative, 0.5)
            derivative = max(v * v * (4 * v - 3) + b[band], 1e-30)
            high[band] = max(v - max(v * v * v * (v - 1) + b[band] * v - c[band], 0.0) / derivative, 0.5)
    for band in range(len(direct)):
        at_mean_gain = direct[band] / gain_means[band]
        gain_precision = gain_means[band] ** 2 / max(gain_variances[band], 1e-12 * gain_means[band] ** 2)
        u, v = max(low[band], 1e-30), high[band]
        at_low = (at_mean_gain / u - means[band]) ** 2 / variances[band] + gain_precision * (u - 1) ** 2
        at_high = (at_mean_gain / v - means[band]) ** 2 / variances[band] + gain_precision * (v - 1) ** 2
        speech[band], distance[band] = at_mean_gain / (u if at_low < at_high else v), min(at_low, at_high)


@vector_kernel
def _echoes(token: int, earlier: Ints, estimates: Floats, terms: _Terms, echo: Floats, echo_variance: Floats) -> None:
    """Fill `echo` with Σ s m_h and `echo_variance` with Σ s² σ²_h, over the clean estimates s of one path.

    The path runs back from `token` through `earlier`. All arcs that leave its state share the sums.
    """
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
    """Minus the log of equation 2 for one frame and pdf, without the gains' constant.

    `work[_SPEECH]` gets the clean-speech estimate, and `direct` the direct part x0.
    """
    means, variances = terms.means[pdf], terms.variances[pdf]
    gain, gain_variance = terms.gain_means[0], terms.gain_variances[0]
    residual_variances = work[_RESIDUAL_VARIANCE]
    residual_distance, echo_distance = 0.0, 0.0
    for band in range(len(observed)):
        # That of x0, the product of two independent Gaussians.
        variance = gain_variance[band] * (variances[band] + means[band] ** 2) + variances[band] * gain[band] ** 2
        x0, residual, residual_variance = first_step(
            observed[band], means[band] * gain[band], variance, echo[band], echo_variance[band]
        )
        direct[band] = max(x0, settings[_FLOOR] * observed[band], 1e-10)
        residual_variances[band] = residual_variance
        residual_distance += residual**2 / residual_variance
        echo_distance += residual**2 / residual_variance * (echo_variance[band] / residual_variance)
    second_step(direct, means, variances, gain, gain_variance, work)
    if settings[_MARGINAL]:
        return 0.5 * (residual_distance + np.log(2 * np.pi * residual_variances).sum())
    return 0.5 * (echo_distance + work[_DISTANCE].sum()) + terms.log_deviations[pdf]


@kernel
def _viterbi(
    graph: SearchGraph, start: int, pdfs: Ints, features: Floats, terms: _Terms, settings: Floats
) -> tuple[Ints, float, bool]:
    """The best path's arcs, its cost, and whether it ends in a final state.

    A token is a frame and a state, numbered frame * states + state.
    """
    states = len(graph.final)
    frames, bands = features.shape
    tokens = (frames + 1) * states
    costs = np.full(tokens, np.inf)
    previous = np.full(tokens, -1)  # the token before, on the best path to this one
    arcs = np.full(tokens, -1)  # the arc from there
    estimates = np.empty((tokens, bands))  # the clean speech, at tokens that an emitting arc reached
    holder = np.full(tokens, -1)  # the token with this frame's estimate, before any epsilon arcs
    earlier = np.full(tokens, -1)  # for a holder, that of the frame before
    echo, echo_variance, direct = np.empty(bands), np.empty(bands), np.empty(bands)
    work = np.empty((_WORK_ROWS, bands))
    costs[start] = 0
    for frame in range(frames + 1):
        base = frame * states
        # Epsilon arcs, in topological order.
        for level in range(graph.level.max() + 1):
            for state in range(states):
                if graph.level[state] != level:
                    continue
                token = base + state
                for arc in range(graph.first[2 * state + 1], graph.first[2 * state + 2]):
                    penalty = settings[_WORD_PENALTY] if graph.output[arc] else 0.0
                    cost = costs[token] + graph.cost[arc] + penalty
                    target = base + graph.target[arc]
                    if cost < costs[target]:
                        costs[target] = cost
                        previous[target] = token
                        arcs[target] = arc
                        holder[target] = holder[token]
        if frame == frames:
            break
        # Emitting arcs, into the next frame.
        cutoff = costs[base : base + states].min() + settings[_BEAM]
        for state in range(states):
            token = base + state
            first_arc, end_arc = graph.first[2 * state], graph.first[2 * state + 1]
            if not costs[token] < cutoff or first_arc == end_arc:
                continue
            _echoes(holder[token], earlier, estimates, terms, echo, echo_variance)
            for arc in range(first_arc, end_arc):
                pdf = pdfs[graph.input[arc]]
                acoustic = _frame_cost(features[frame], pdf, terms, echo, echo_variance, settings, direct, work)
                penalty = settings[_WORD_PENALTY] if graph.output[arc] else 0.0
                cost = costs[token] + graph.cost[arc] + settings[_ACOUSTIC_SCALE] * acoustic + penalty
                target = base + states + graph.target[arc]
                if cost < costs[target]:
                    costs[target] = cost
                    previous[target] = token
                    arcs[target] = arc
                    holder[target] = target
                    earlier[target] = holder[token]
                    for band in range(bands):
                        estimates[target, band] = work[_SPEECH, band]
    totals = costs[frames * states :] + graph.final
    complete = totals.min() < np.inf
    totals = totals if complete else costs[frames * states :]
    token = frames * states + int(np.argmin(totals))
    path = []
    while previous[token] >= 0:
        path.append(arcs[token])
        token = previous[token]
    return np.array(path[::-1]), totals.min(), complete
