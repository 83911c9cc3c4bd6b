"""What MLLT and fMLLR share: a transform that is optimised one row at a time (Gales, 1998)."""

import numpy as np

from farfield.arrays import Floats
from farfield.jit import vector_kernel

_BLOCK_FRAMES = 512


def pair_products(vectors: Floats) -> Floats:
    """(pairs, frames): the upper triangle of x xᵀ for each row x."""
    frames, dims = vectors.shape
    products = np.empty((dims * (dims + 1) // 2, frames), np.float32)
    _pair_products(np.array(vectors.T, np.float32, order="C"), products)
    return products


def weighted_scatters(weights: Floats, vectors: Floats) -> Floats:
    """(columns of weights, dims, dims): for each column w, the sum over frames of w x xᵀ."""
    dims = vectors.shape[1]
    upper = np.triu_indices(dims)
    sums = np.zeros((len(upper[0]), weights.shape[1]))
    for start in range(0, len(vectors), _BLOCK_FRAMES):
        products = pair_products(vectors[start : start + _BLOCK_FRAMES])
        sums += products @ weights[start : start + _BLOCK_FRAMES].astype(np.float32, copy=False)
    scatters = np.empty((weights.shape[1], dims, dims))
    scatters[:, upper[0], upper[1]] = scatters[:, upper[1], upper[0]] = sums.T
    return scatters


def optimise_rows(start: Floats, count: float, linear: Floats, quadratic: Floats, passes: int) -> Floats:
    """Raise count log|det A| + Σᵢ (wᵢ·linearᵢ - ½ wᵢ quadraticᵢ wᵢᵀ) over W, whose square part is A.

    W has the rows wᵢ. It is (dims, columns), like `start` and `linear`, and `quadratic` is (dims, columns, columns).
    Each of the `passes` gives every row in turn its best value for the others.
    """
    matrix = np.array(start, np.float64, order="C")
    inverses = np.linalg.inv(quadratic)
    unconstrained = np.ascontiguousarray(np.einsum("ijk,ik->ij", inverses, linear))
    cofactors = np.ascontiguousarray(np.linalg.inv(matrix[:, : len(matrix)]).T)
    _update_rows(matrix, cofactors, np.ascontiguousarray(inverses), unconstrained, float(count), passes)
    return matrix


@vector_kernel
def _pair_products(vectors: Floats, products: Floats) -> None:
    pair = 0
    for i in range(len(vectors)):
        for j in range(i, len(vectors)):
            first, second, product = vectors[i], vectors[j], products[pair]
            for t in range(len(first)):
                product[t] = first[t] * second[t]
            pair += 1


@vector_kernel
def _dot(first: Floats, second: Floats) -> float:
    """The dot product over the shorter vector's length, which leaves out the offset of an affine row."""
    total = 0.0
    for index in range(min(len(first), len(second))):
        total += first[index] * second[index]
    return total


@vector_kernel
def _update_rows(
    matrix: Floats, cofactors: Floats, inverses: Floats, unconstrained: Floats, count: float, passes: int
) -> None:
    """Update `matrix` in place. `cofactors` is the transposed inverse of its square part, and is kept so.

    `inverses` are those of the quadratic terms, and `unconstrained` has the best rows without the determinant.
    """
    dims, columns = matrix.shape
    direction = np.empty(columns)
    for step in range(passes * dims):
        row = step % dims
        for j in range(columns):
            direction[j] = _dot(inverses[row, j], cofactors[row])
        a = _dot(direction, cofactors[row])
        b = _dot(unconstrained[row], cofactors[row])
        # Of the two roots of a length² + b length - count = 0, this one keeps the sign of the determinant.
        length = (np.sqrt(b * b + 4 * a * count) - b) / (2 * a)
        for j in range(columns):
            matrix[row, j] = unconstrained[row, j] + length * direction[j]
        # The cofactors follow by the Sherman-Morrison formula.
        ratio = _dot(matrix[row], cofactors[row])
        for j in range(dims):
            cofactors[row, j] /= ratio
        for other in range(dims):
            if other != row:
                overlap = _dot(matrix[row], cofactors[other])
                for j in range(dims):
                    cofactors[other, j] -= overlap * cofactors[row, j]
