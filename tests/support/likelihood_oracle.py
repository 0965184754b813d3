"""Higher-order statistics for two parameters, from their definitions, by high-precision differentiation."""

import mpmath as mp


class Oracle:
    """`terms(psi, lam)` lists each observation's log-likelihood; `constrained(psi)` maximises over lam."""

    def __init__(self, terms, constrained, near):
        self.terms, self.constrained = terms, constrained
        self.psi = mp.findroot(lambda psi: self.diff((psi, constrained(psi)), (1, 0)), mp.mpf(near))
        self.peak = (self.psi, constrained(self.psi))
        self.volume = self.diff(self.peak, (2, 0)) * self.diff(self.peak, (0, 2)) - self.diff(self.peak, (1, 1)) ** 2

    def height(self, psi, lam):
        return mp.fsum(self.terms(psi, lam))

    def diff(self, point, order):
        return mp.diff(self.height, point, order)

    def null(self, psi):
        return mp.mpf(psi), self.constrained(mp.mpf(psi))

    def root(self, psi):
        return mp.sign(self.psi - psi) * mp.sqrt(2 * (self.height(*self.peak) - self.height(*self.null(psi))))

    def r_star(self, psi, natural):
        null = self.null(psi)

        def column(point, order):
            return [mp.diff(lambda p, q, k=k: natural(p, q)[k], point, order) for k in range(2)]

        gap = [u - v for u, v in zip(natural(*self.peak), natural(*null), strict=True)]
        top, bottom = [gap, column(null, (0, 1))], [column(self.peak, (1, 0)), column(self.peak, (0, 1))]
        ratio = mp.det(mp.matrix(top)) / mp.det(mp.matrix(bottom))
        return self.root(psi), ratio * mp.sqrt(self.volume / -self.diff(null, (0, 2)))

    def severini(self, psi):
        """Section 2.2.2 of Zhang's dissertation."""
        null = self.null(psi)

        def scores(point):
            step = mp.mpf(10) ** (-mp.mp.dps // 3)
            (p, q), terms = point, lambda *at: mp.matrix(self.terms(*at))
            columns = [terms(p + step, q) - terms(p - step, q), terms(p, q + step) - terms(p, q - step)]
            return mp.matrix([list(column) for column in columns]) / (2 * step)

        at_peak = scores(self.peak)
        gap = at_peak * (mp.matrix(self.terms(*self.peak)) - mp.matrix(self.terms(*null)))
        mixed = at_peak * scores(null).T
        top = (gap[0] * mixed[1, 1] - gap[1] * mixed[0, 1]) * self.volume / mp.det(at_peak * at_peak.T)
        return self.root(psi), top / mp.sqrt(self.volume * -self.diff(null, (0, 2)))

    def diciccio_martin(self, psi, prior):
        null = self.null(psi)
        t = self.diff(null, (1, 0)) * mp.sqrt(-self.diff(null, (0, 2)) / self.volume)
        return self.root(psi), t * prior(*self.peak) / prior(*null)

    def cox_reid(self, psi, prior):
        def adjusted(p):
            return self.height(*self.null(p)) - mp.log(-self.diff(self.null(p), (0, 2))) / 2

        top = mp.findroot(lambda p: mp.diff(adjusted, p), self.psi)
        root = mp.sign(top - psi) * mp.sqrt(2 * (adjusted(top) - adjusted(psi)))
        t = mp.diff(adjusted, mp.mpf(psi)) / mp.sqrt(-mp.diff(adjusted, top, 2))
        return root, t * prior(*self.null(top)) / prior(*self.null(psi))


def tail(pair, form):
    w, u = pair
    return float(
        mp.ncdf(w + mp.log(u / w) / w) if form == "barndorff-nielsen" else mp.ncdf(w) + mp.npdf(w) * (1 / w - 1 / u)
    )
