"""z(x) of every model by brute force in the spin basis, exactly. It shares no code with the product."""

from fractions import Fraction
from itertools import combinations, product

from flint import fmpq, fmpq_mat


def exact(value):
    value = Fraction(str(value))
    return fmpq(value.numerator, value.denominator)


def brute_z(M, N, x, geometry="cylinder", delta=1, winding=None, boundary=None, magnons=None, twist=1):
    x, n = exact(x), 2 * exact(delta)
    if geometry == "torus":
        value = _torus(M, N, x, n, magnons, exact(twist))
    elif boundary:
        fields = tuple(map(exact, boundary))
        sectors = range(2 * M + 2) if magnons is None else [magnons]
        value = sum(_trace(_cylinder_matrix(M, K, x, fmpq(2), fields), N) for K in sectors)
    else:
        value = _loop_cylinder(M, N, x, n, n if winding is None else exact(winding), magnons)
    return Fraction(int(value.p), int(value.q))


def _states(sites, K):
    return [tuple(int(site in down) for site in range(sites)) for down in combinations(range(sites), K)]


def _trace(matrix, N):
    power = matrix**N
    return sum((power[i, i] for i in range(power.nrows())), fmpq(0))


def _torus(M, N, x, n, magnons, twist):
    a, b = 1 + x, x
    c_squared = a * a + b * b - n * a * b

    def row(below, above):
        total = fmpq(0)
        for first in (0, 1):
            line, weight = first, 1 / twist if first else twist
            for old, new in zip(below, above, strict=True):
                if old == new:
                    weight *= a if old == line else b
                else:
                    weight, line = weight * (line == new) * (c_squared if old else 1), old
            total += weight * (line == first)
        return total

    def trace(K):
        states = _states(M, K)
        return _trace(fmpq_mat([[row(below, above) for below in states] for above in states]), N)

    if magnons is None:
        return sum(trace(K) for K in range(M + 1))
    return trace(magnons) - (trace(magnons - 1) if n == 2 and magnons and twist == 1 else 0)


def _loop_cylinder(M, N, x, n, W, magnons):
    """Link patterns with K arcs are the states with K spins down, less those with K - 1."""
    down = [fmpq(0)] + [_trace(_cylinder_matrix(M, K, x, n, (0, 0)), N) / 2 for K in range(M + 1)]
    arcs = [down[K + 1] - down[K] for K in range(M + 1)]
    if magnons is not None:
        return arcs[magnons]
    chebyshev = [fmpq(1), W]
    while len(chebyshev) <= 2 * M + 1:
        chebyshev.append(W * chebyshev[-1] - chebyshev[-2])
    return sum(chebyshev[2 * M + 1 - 2 * K] * trace for K, trace in enumerate(arcs))


def _cylinder_matrix(M, K, x, n, fields):
    """Without fields, q is the companion matrix of q^2 - nq + 1, which doubles each trace."""
    states = _states(2 * M + 1, K)
    one = fmpq_mat([[1]]) if any(fields) else fmpq_mat([[1, 0], [0, 1]])
    q = one if any(fields) else fmpq_mat([[0, -1], [1, n]])
    size = one.nrows()

    def operator(entries):
        matrix = fmpq_mat(size * len(states), size * len(states))
        for column, state in enumerate(states):
            for image, block in entries(state):
                for i, j in product(range(size), repeat=2):
                    matrix[size * states.index(image) + i, size * column + j] = block[i, j]
        return matrix

    def gate(j):
        def entries(s):
            if s[j] == s[j + 1]:
                return [(s, (1 + x) * one)]
            swapped = (*s[:j], s[j + 1], s[j], *s[j + 2 :])
            return [(s, (1 + x) * one - x * (q if s[j] else q.inv())), (swapped, x * one)]

        return operator(entries)

    T = operator(lambda s: [(s, (1 + fields[1] * x * (1 - 2 * s[-1])) * one)])
    for j in [*range(0, 2 * M, 2), *range(1, 2 * M, 2)]:
        T = gate(j) * T
    return operator(lambda s: [(s, (1 + fields[0] * x * (1 - 2 * s[0])) * one)]) * T
