"""The passes over the frames that the cACGMM's EM makes.

Both steps are linear in the outer products z zᴴ. Each of those is packed into a D by D real matrix, with the real
parts on and above the diagonal and the imaginary parts below it. The quadratic forms zᴴ B⁻¹ z and the sums for the
next B are then real dot products. Making the packed products anew for a few frames at a time is faster than fetching
them from memory.

`directions` is (bins, 2, channels, padded frames), with the real and the imaginary parts of z. The padding is zero, so
it adds nothing to a sum, whatever weight is left over in a work array.
"""

import numpy as np

from farfield.arrays import Complexes, Floats
from farfield.jit import vector_kernel

_FRAMES_AT_ONCE = 256
_ROWS_AT_ONCE = 4
_MOST_ODDS = 1e13  # keeps out overflow, and the subnormal numbers that slow every later step


def shape_sums(directions: Floats, weights: Floats) -> Complexes:
    """Σ_t w z zᴴ (bins, classes, channels, channels) for weights w (bins, classes, frames)."""
    channels = directions.shape[2]
    sums = np.empty((*weights.shape[:2], channels, channels), complex)
    _shape_sums(directions, np.ascontiguousarray(weights, np.float32), sums)
    return sums


def em_pass(
    directions: Floats,
    inverses: Complexes,
    band_odds: Floats,
    prior_odds: Floats,
    known_odds: Floats,
    masks: Floats,
    *,
    is_last: bool,
) -> Complexes:
    """The E-step into `masks` (bins, talkers, frames), and the sums of the M-step, which the last pass leaves at zero.

    `inverses` are the B⁻¹ (bins, classes, channels, channels). A talker's odds against the noise are the product of:

        (zᴴ B_noise⁻¹ z / zᴴ B_k⁻¹ z)^D
        band_odds     (bins, talkers), which are det B_noise / det B_k
        prior_odds    (talkers, frames)
        known_odds    whatever broadcasts to the shape of `masks`
    """
    # Only the frames are broadcast here. The kernel repeats a single bin or talker itself, which saves the memory.
    leading = (1, 1, *known_odds.shape)[-3:-1]
    known = np.array(np.broadcast_to(known_odds, (*leading, masks.shape[2])), np.float32, order="C")
    sums = np.zeros_like(inverses)
    _em_pass(directions, inverses, band_odds, np.ascontiguousarray(prior_odds, float), known, is_last, masks, sums)
    return sums


@vector_kernel
def _shape_sums(directions: Floats, weights: Floats, sums: Complexes) -> None:
    bins, classes, frames = weights.shape
    rows = _packed_size(directions.shape[2])
    products = np.zeros((rows, _FRAMES_AT_ONCE), np.float32)
    block_weights = np.zeros((classes, _FRAMES_AT_ONCE), np.float32)
    for band in range(bins):
        packed = np.zeros((classes, rows))
        for first in range(0, frames, _FRAMES_AT_ONCE):
            padded = _outer_products(directions[band], first, products)
            for k in range(classes):
                given = weights[band, k, first:]
                for t in range(min(padded, frames - first)):
                    block_weights[k, t] = given[t]
            _add_weighted(products, block_weights, padded, packed)
        for k in range(classes):
            _unpack(packed[k], 1.0, sums[band, k])


@vector_kernel
def _em_pass(
    directions: Floats,
    inverses: Complexes,
    band_odds: Floats,
    prior_odds: Floats,
    known_odds: Floats,
    is_last: bool,
    masks: Floats,
    sums: Complexes,
) -> None:
    bins, talkers, frames = masks.shape
    channels = directions.shape[2]
    rows = _packed_size(channels)
    products = np.zeros((rows, _FRAMES_AT_ONCE), np.float32)
    coefficients = np.zeros((talkers + 1, rows), np.float32)
    forms = np.zeros((talkers + 1, _FRAMES_AT_ONCE), np.float32)
    odds = np.zeros((talkers + 1, _FRAMES_AT_ONCE), np.float32)
    ratios, powers = np.zeros(_FRAMES_AT_ONCE), np.zeros(_FRAMES_AT_ONCE)
    totals = np.zeros(_FRAMES_AT_ONCE, np.float32)
    for band in range(bins):
        for k in range(talkers + 1):
            _pack_quadratic_form(inverses[band, k], coefficients[k])
        packed, form_sums = np.zeros((talkers + 1, rows)), np.zeros(talkers + 1)
        for first in range(0, frames, _FRAMES_AT_ONCE):
            padded = _outer_products(directions[band], first, products)
            _quadratic_forms(products, coefficients, padded, forms)
            totals[:] = 1
            odds[talkers] = 1
            count = min(padded, frames - first)
            for k in range(talkers):
                prior, factor = prior_odds[k, first:], band_odds[band, k]
                known = known_odds[min(band, len(known_odds) - 1), min(k, known_odds.shape[1] - 1), first:]
                for t in range(count):
                    ratios[t] = forms[talkers, t] / forms[k, t]
                    powers[t] = factor * prior[t] * known[t]
                for _ in range(channels):
                    for t in range(padded):
                        powers[t] *= ratios[t]
                for t in range(count):
                    odds[k, t] = min(max(powers[t], 1 / _MOST_ODDS), _MOST_ODDS)
                    totals[t] += odds[k, t]
                powers[:] = 0
            for k in range(talkers + 1):
                if k < talkers:
                    mask = masks[band, k, first:]
                    for t in range(count):
                        mask[t] = odds[k, t] / totals[t]
                form_sum = np.float32(0)
                for t in range(count):
                    form_sum += forms[k, t]
                    odds[k, t] /= totals[t] * forms[k, t]  # now the frame's weight in the M-step
                form_sums[k] += form_sum
            if not is_last:
                _add_weighted(products, odds, padded, packed)
        for k in range(talkers + 1):
            # The density does not depend on the scale of B, which would otherwise drift.
            _unpack(packed[k], form_sums[k] / frames, sums[band, k])


@vector_kernel
def _packed_size(channels: int) -> int:
    return channels**2 + -(channels**2) % _ROWS_AT_ONCE


@vector_kernel
def _outer_products(directions: Floats, first: int, products: Floats) -> int:
    """Fill `products` (packed, frames) for one band from the frame `first` on, and return the number of frames."""
    channels = directions.shape[1]
    count = min(products.shape[1], directions.shape[2] - first)
    for row in range(channels):
        x_real, x_imag = directions[0, row, first:], directions[1, row, first:]
        diagonal = products[row * channels + row]
        for t in range(count):
            diagonal[t] = x_real[t] * x_real[t] + x_imag[t] * x_imag[t]
        for column in range(row + 1, channels):
            y_real, y_imag = directions[0, column, first:], directions[1, column, first:]
            above, below = products[row * channels + column], products[column * channels + row]
            for t in range(count):
                a, b, c, d = x_real[t], x_imag[t], y_real[t], y_imag[t]
                above[t] = a * c + b * d
                below[t] = b * c - a * d
    return count


@vector_kernel
def _quadratic_forms(products: Floats, coefficients: Floats, count: int, forms: Floats) -> None:
    """forms = coefficients @ products, over the first `count` frames, and never zero."""
    for k in range(len(coefficients)):
        form = forms[k]
        form[:] = 0
        for row in range(0, len(products), _ROWS_AT_ONCE):
            a, b = coefficients[k, row], coefficients[k, row + 1]
            c, d = coefficients[k, row + 2], coefficients[k, row + 3]
            w, x, y, z = products[row], products[row + 1], products[row + 2], products[row + 3]
            for t in range(count):
                form[t] += a * w[t] + b * x[t] + c * y[t] + d * z[t]
        for t in range(count):
            form[t] = max(form[t], np.float32(1e-12))


@vector_kernel
def _add_weighted(products: Floats, weights: Floats, count: int, packed: Floats) -> None:
    """packed += weights @ products.T, over the first `count` frames."""
    for row in range(0, len(products), _ROWS_AT_ONCE):
        w, x, y, z = products[row], products[row + 1], products[row + 2], products[row + 3]
        for k in range(len(weights)):
            a = b = c = d = np.float32(0)
            for t in range(count):
                a += weights[k, t] * w[t]
                b += weights[k, t] * x[t]
                c += weights[k, t] * y[t]
                d += weights[k, t] * z[t]
            packed[k, row] += a
            packed[k, row + 1] += b
            packed[k, row + 2] += c
            packed[k, row + 3] += d


@vector_kernel
def _pack_quadratic_form(matrix: Complexes, coefficients: Floats) -> None:
    """For Hermitian A, the vector whose dot product with a packed z zᴴ is zᴴ A z."""
    channels = len(matrix)
    for row in range(channels):
        coefficients[row * channels + row] = matrix[row, row].real
        for column in range(row + 1, channels):
            coefficients[row * channels + column] = 2 * matrix[row, column].real
            coefficients[column * channels + row] = 2 * matrix[row, column].imag


@vector_kernel
def _unpack(packed: Floats, scale: float, matrix: Complexes) -> None:
    channels = len(matrix)
    for row in range(channels):
        matrix[row, row] = scale * packed[row * channels + row]
        for column in range(row + 1, channels):
            matrix[row, column] = scale * complex(packed[row * channels + column], packed[column * channels + row])
            matrix[column, row] = matrix[row, column].conjugate()
