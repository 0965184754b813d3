"""High-precision computations that share no code or method with the package."""

import mpmath as mp


def bisect(function, low, high, steps=110):
    low, high = mp.mpf(low), mp.mpf(high)
    rising = function(low) < 0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if (function(middle) < 0) == rising else (low, middle)
    return (low + high) / 2


def gamma_dispersion(x):
    x = [mp.mpf(float(value)) for value in x]
    return len(x) * mp.log(mp.fsum(x) / len(x)) - mp.fsum(map(mp.log, x))


def gamma_cumulant(n, theta):
    return n * mp.loggamma(theta) - mp.loggamma(n * theta) + n * theta * mp.log(n)


def gamma_estimate(n, y):
    def score(log_theta):
        theta = mp.exp(log_theta)
        return n * (mp.digamma(n * theta) - mp.digamma(theta) - mp.log(n)) - y

    return mp.exp(
        mp.findroot(lambda s: score(s) / y, (mp.log(n / y) - 2, mp.log(n / y)), solver="anderson", verify=False)
    )


def gamma_roots(n, y, theta):
    peak = gamma_estimate(n, y)
    drop = (theta - peak) * y + gamma_cumulant(n, theta) - gamma_cumulant(n, peak)
    information = n * mp.psi(1, peak) - n * n * mp.psi(1, n * peak)
    return mp.sign(peak - theta) * mp.sqrt(2 * drop), (peak - theta) * mp.sqrt(information)


def gamma_tails(n, y, theta):
    """P(T <= t) and P(T >= t), along two straight rays from a point between the poles."""
    theta, peak = mp.mpf(theta), gamma_estimate(n, y)
    scale = 1 / mp.sqrt(n * mp.psi(1, peak) - n * n * mp.psi(1, n * peak))
    start = peak if abs(peak - theta) > scale / 2 else theta + scale
    direction = mp.expjpi(mp.mpf(5) / 8)

    def exponent(z):
        return gamma_cumulant(n, z) - gamma_cumulant(n, theta) + (z - theta) * y

    def integrand(s):
        z = start + s * scale * direction
        return mp.im(mp.exp(exponent(z) - exponent(start)) * scale * direction / (z - theta))

    area = mp.quad(integrand, [0, 1, 3, 8, 20, 60, 300], method="gauss-legendre", maxdegree=4)
    value = area / mp.pi * mp.exp(exponent(start))
    return (1 - value, value) if start > theta else (-value, 1 + value)


def mvr_reduction(x, y):
    x, y = ([mp.mpf(float(value)) for value in sample] for sample in (x, y))
    total, k = len(x) + len(y), mp.mpf(len(x) * len(y)) / (len(x) + len(y))
    grand = mp.fsum(x + y) / total
    sst = mp.fsum((value - grand) ** 2 for value in x + y)
    return total, mp.sqrt(k) * (mp.fsum(x) / len(x) - mp.fsum(y) / len(y)) / mp.sqrt(sst), mp.sqrt(k * sst)


def tails_of(log_density, mode, scale, at):
    """For a unimodal density on the real line."""

    def outward(start, side):
        slope = abs(mp.diff(log_density, start))
        step = min(scale, 1 / slope) if slope else scale
        height = log_density(start)
        points = [0, 1, 3, 8, 20, 60, 200]
        area = mp.quad(
            lambda s: mp.exp(log_density(start + side * step * s) - height),
            points,
            method="gauss-legendre",
            maxdegree=4,
        )
        return area * step * mp.exp(height)

    tail = outward(at, 1 if at > mode else -1) / (outward(mode, 1) + outward(mode, -1))
    return (1 - tail, tail) if at > mode else (tail, 1 - tail)


def mvr_tails(total, r, kappa):
    def log_density(x):
        return kappa * mp.tanh(x) - (total - 2) * mp.log(mp.cosh(x))

    return tails_of(log_density, mp.asinh(2 * kappa / (total - 2)) / 2, 1 / mp.sqrt(total), mp.atanh(r))


def umpu_pvalue(cdf, observed, margin, support):
    """From the rise and fall of G(t) = F(t; low) - F(t; high), by bisection."""

    def gap(t):
        return cdf(t, margin[0]) - cdf(t, margin[1])

    level, nudge = gap(observed), mp.mpf(10) ** (-mp.mp.dps // 3)
    start, end = (observed + nudge, support[1]) if gap(observed + nudge) > level else (observed - nudge, support[0])
    partner = bisect(lambda t: gap(t) - level, start, end)
    return abs(cdf(partner, margin[0]) - cdf(observed, margin[0]))
