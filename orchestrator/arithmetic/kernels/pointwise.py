"""Kernels that treat each point by itself."""

from orchestrator.arithmetic.kernels.lanes import Modulus, Rows, kernel, load, mul, reduce, splat, store


@kernel
def multiply(out: Rows, a: Rows, b: Rows, m: Modulus) -> None:
    """out = a b, tight."""
    for i in range(len(out)):
        store(out, i, reduce(mul(load(a, i), load(b, i), m), m))


@kernel
def power(out: Rows, a: Rows, exponent: int, m: Modulus) -> None:
    """out = a^exponent, tight. The rows are the inner loop, so that no product waits for another."""
    bit = 1
    while 2 * bit <= exponent:
        bit *= 2
    for i in range(len(out)):
        store(out, i, splat(1.0))
    while bit:
        for i in range(len(out)):
            value = mul(load(out, i), load(out, i), m)
            store(out, i, reduce(mul(value, load(a, i), m) if exponent & bit else value, m))
        bit //= 2


@kernel
def scale_geometrically(sequences: Rows, first: Rows, ratio: Rows, m: Modulus) -> None:
    """sequences[group, k] *= first[group] ratio[group]^k"""
    for group in range(len(sequences)):
        sequence, factor = sequences[group], load(first, group)
        for k in range(len(sequence)):
            store(sequence, k, mul(load(sequence, k), factor, m))
            factor = mul(factor, load(ratio, group), m)


@kernel
def reduce_limbs(out: Rows, limbs: Rows, radix_powers: Rows, m: Modulus) -> None:
    """out[i] = sum over j of limbs[i, j] radix_powers[j], tight."""
    for i in range(len(out)):
        number, total = limbs[i], splat(0.0)
        for j in range(len(number)):
            total = total + mul(load(number, j), load(radix_powers, j), m)
            if j % 8 == 7:
                total = reduce(total, m)
        store(out, i, reduce(total, m))
