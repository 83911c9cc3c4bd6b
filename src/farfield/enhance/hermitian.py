"""Solving many small positive definite systems at once.

LAPACK takes one matrix at a time, and its loops are too short for these sizes. Here the innermost loop runs over a
group of matrices, one in each lane of the processor's vectors, so every step of the Cholesky factorisation is
vectorised.
"""

import numpy as np

from farfield.arrays import Complexes, Floats
from farfield.jit import vector_kernel

_MATRICES_AT_ONCE = 32
_TERMS_AT_ONCE = 4
_ROUNDING_STEPS = 8  # a pivot within so many rounding errors of its diagonal element counts as zero


def solve_positive(matrices: Complexes, right_sides: Complexes) -> tuple[Complexes, Floats]:
    """X = A⁻¹ B and log det A, for Hermitian A (count, size, size) and B (count, size, columns), in A's precision.

    An unknown that the earlier ones leave undetermined is set to zero, and has no part in the determinant.
    """
    count, size, _ = matrices.shape
    columns = right_sides.shape[-1]
    solutions = np.empty((count, size, columns), matrices.dtype)
    pivots = np.empty((count, size), matrices.real.dtype)
    sides = np.empty_like(solutions)
    sides[:] = right_sides
    _solve(matrices, sides, _ROUNDING_STEPS * float(np.finfo(pivots.dtype).eps), solutions, pivots)
    return solutions, np.log(np.where(pivots > 0, pivots, 1)).sum(axis=1)


@vector_kernel
def _solve(
    matrices: Complexes, right_sides: Complexes, least_pivot: float, solutions: Complexes, pivots: Floats
) -> None:
    """A = L Lᴴ. With Bᴴ as further rows under A, the same elimination gives Y = Bᴴ L⁻ᴴ, and then Xᴴ = Y L⁻¹.

    `real` and `imag` hold L without its diagonal, and Y or Xᴴ under it. Their zeros let the sums run past their ends.
    `least_pivot` is a share of A's diagonal.
    """
    count, size, columns = right_sides.shape
    lanes = _MATRICES_AT_ONCE  # a constant, so that the compiler unrolls the loops over them
    shape = (size + columns + _TERMS_AT_ONCE, size + _TERMS_AT_ONCE, lanes)
    real, imag = np.empty(shape, pivots.dtype), np.empty(shape, pivots.dtype)
    scales = np.empty((size, lanes), pivots.dtype)  # 1 over the diagonal of L
    sum_real, sum_imag = np.zeros(lanes, pivots.dtype), np.zeros(lanes, pivots.dtype)
    for first in range(0, count, lanes):
        used = min(lanes, count - first)
        real[:] = 0
        imag[:] = 0
        for row in range(size + columns):
            for column in range(min(row + 1, size)):
                for lane in range(used):
                    if row < size:
                        value = matrices[first + lane, row, column]
                    else:
                        value = right_sides[first + lane, column, row - size].conjugate()
                    sum_real[lane], sum_imag[lane] = value.real, value.imag
                for start in range(0, column, _TERMS_AT_ONCE):
                    for lane in range(lanes):
                        new_real, new_imag = sum_real[lane], sum_imag[lane]
                        for step in range(_TERMS_AT_ONCE):
                            k = np.uint64(start + step)
                            new_real -= real[row, k, lane] * real[column, k, lane]
                            new_real -= imag[row, k, lane] * imag[column, k, lane]
                            new_imag -= imag[row, k, lane] * real[column, k, lane]
                            new_imag += real[row, k, lane] * imag[column, k, lane]
                        sum_real[lane], sum_imag[lane] = new_real, new_imag
                if column == row:
                    for lane in range(used):
                        is_determined = sum_real[lane] > least_pivot * matrices[first + lane, row, row].real
                        pivots[first + lane, row] = sum_real[lane] if is_determined else 0
                        scales[row, lane] = 1 / np.sqrt(sum_real[lane]) if is_determined else 0
                else:
                    for lane in range(used):
                        real[row, column, lane] = sum_real[lane] * scales[column, lane]
                        imag[row, column, lane] = sum_imag[lane] * scales[column, lane]

        for column in range(size - 1, -1, -1):
            for row in range(size, size + columns):
                for lane in range(lanes):
                    sum_real[lane], sum_imag[lane] = real[row, column, lane], imag[row, column, lane]
                for start in range(column + 1, size, _TERMS_AT_ONCE):
                    for lane in range(lanes):
                        new_real, new_imag = sum_real[lane], sum_imag[lane]
                        for step in range(_TERMS_AT_ONCE):
                            k = np.uint64(start + step)
                            new_real -= real[row, k, lane] * real[k, column, lane]
                            new_real += imag[row, k, lane] * imag[k, column, lane]
                            new_imag -= imag[row, k, lane] * real[k, column, lane]
                            new_imag -= real[row, k, lane] * imag[k, column, lane]
                        sum_real[lane], sum_imag[lane] = new_real, new_imag
                for lane in range(used):
                    real[row, column, lane] = sum_real[lane] * scales[column, lane]
                    imag[row, column, lane] = sum_imag[lane] * scales[column, lane]
                    solutions[first + lane, column, row - size] = complex(
                        real[row, column, lane], -imag[row, column, lane]
                    )
