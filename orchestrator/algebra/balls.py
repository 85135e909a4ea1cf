"""From one solution's Q, in ball arithmetic: its roots, its eigenvalue and its weight.

The formulas are those of open_sector.sing.j2 and closed_sector.sing.j2, in w = 2v/i and x = -i u.
"""

from flint import acb, acb_mat, acb_poly, arb, ctx

from orchestrator.algebra.system import System


def _w() -> acb_poly:
    return acb_poly([0, 1])


def _shifted(f: acb_poly, shift: int) -> acb_poly:
    return f(_w() + shift)


def _wronskian(P: acb_poly, Q: acb_poly) -> acb_poly:
    return _shifted(P, 1) * _shifted(Q, -1) - _shifted(P, -1) * _shifted(Q, 1)


def in_w(Q: acb_poly) -> acb_poly:
    """Q(v), made monic in w."""
    return Q(_w() * acb(0, 0.5)) * acb(0, -2) ** Q.degree()


def bethe_roots(Q: acb_poly, repeated: bool) -> list[acb] | None:
    """None if the precision does not yet suffice."""
    n, blur = Q.degree(), arb(0)
    if repeated:
        # Isolation needs simple roots, so Q moves a little. Roots of monic polynomials within R, whose
        # coefficients differ by e R^k at most, pair up within 4 R (n e)^(1/n) (Bhatia, Elsner and Krause).
        nudge = arb(2) ** -(ctx.prec // 2)
        error = nudge + sum(c.rad() for c in Q.coeffs())
        Q = acb_poly([c.mid() for c in Q.coeffs()]) + nudge
        Q = acb_poly([c.mid() for c in Q.coeffs()])
        blur = 4 * (2 + 2 * Q.root_bound()) * (2 * n * error) ** (arb(1) / n)
    try:
        found = Q.roots(tol=arb(2) ** -(ctx.prec // 4), maxprec=8 * ctx.prec) if n else []
    except ValueError:
        return None
    return [root + acb(arb(0, blur.upper()), arb(0, blur.upper())) for root in found]


def eigenvalue(system: System, Q: acb_poly, x: acb) -> acb:
    """The paper's Lambda_D, or its Lambda_c, from the TQ relation, which also holds for singular roots."""
    w, L = _w(), system.sites
    if system.channel == "closed":
        phi = (w**2 - (x + 1) ** 2) ** L
        T = (_shifted(phi, 1) * _shifted(Q, -2) + _shifted(phi, -1) * _shifted(Q, 2)) // Q
        return T(x) / (-4) ** L
    phi = w * (w**2 - x**2) ** L
    T = (_shifted(phi, 1) * _shifted(Q, -2) + _shifted(phi, -1) * _shifted(Q, 2)) // (w * Q)
    return (-1) ** system.width * (T.derivative()(-1) if x == -2 else T(x + 1) / (x + 2)) / 4**L


def weight(N: int, Q: acb_poly, x: acb) -> acb:
    """Z is (-1)^(MN) times the sum of weight * eigenvalue^(2M+1) over the closed channel's solutions."""
    w = _w()
    P, rest = acb_poly(0), 2 * (w**2 - (x + 1) ** 2) ** N
    for j in range(N + 1, -1, -2):
        term = w**j * (rest[j + N - 1] / (2 * (j - N)))
        P, rest = P + term, rest - _wronskian(term, Q)

    def jacobian(derivatives: list[acb_poly], first: int) -> acb:
        return acb_mat([[d[2 * N - k] / 2 for d in derivatives] for k in range(first, 2 * N + 1, 2)]).det()

    by_a, by_b = (
        [_wronskian(P, w ** (N - j)) for j in range(N + 1)],
        [_wronskian(w ** (N + 1 - j), Q) for j in range(N + 2)],
    )
    odd, even = jacobian(by_a[1::2] + by_b[3::2], 1), jacobian(by_b[2::2] + by_a[2::2], 2)
    return (-Q(2) if N % 2 else P(2)) * odd / (2 * even * (x + 2) ** N)
