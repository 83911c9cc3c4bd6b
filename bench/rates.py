"""How near the array methods come to the arithmetic that this machine can do.

The yardstick is a large matrix product in the same precision. Only the operations that a method cannot do without
are counted, against all of its time.
"""

import numpy as np

from bench.harness import cpu_s
from farfield.arrays import Complexes
from farfield.enhance.clustering import Cacgmm
from farfield.enhance.wpe import wpe

_SIZE = 1000


def matrix_product_rate(precision: type) -> float:
    """Floating-point operations a second, on one core."""
    left, right = np.ones((2, _SIZE, _SIZE), precision)
    return 2 * _SIZE**3 / cpu_s(lambda: left @ right, repeats=5)


def wpe_share(spectra: Complexes, *, taps: int, delay: int, iterations: int, loading: float = 0.0) -> float:
    """For spectra (channels, frames, bins). It counts half of the Hermitian sums, and the filtering."""
    channels, frames, bins = spectra.shape
    order = taps * channels
    complex_products = bins * frames * iterations * (order * (order + 1) / 2 + 2 * order * channels)
    took_s = cpu_s(lambda: wpe(spectra, taps=taps, delay=delay, iterations=iterations, loading=loading))
    return 8 * complex_products / took_s / matrix_product_rate(np.float32 if loading else np.float64)


def cacgmm_share(spectra: Complexes, talkers: int, iterations: int) -> float:
    """For spectra (channels, frames, bins). It counts the outer products once, and two real dot products a class."""
    channels, frames, bins = spectra.shape
    real_products = bins * frames * channels**2 * (2 + 2 * (talkers + 1) * iterations)
    mixture = Cacgmm(np.ascontiguousarray(spectra.transpose(2, 0, 1)))
    start = np.random.default_rng(0).random((bins, talkers, frames), np.float32) / talkers
    return 2 * real_products / cpu_s(lambda: mixture.masks(start, iterations)) / matrix_product_rate(np.float32)
