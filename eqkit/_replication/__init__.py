"""The papers' tables, recomputed through the public interface and set beside the published figures."""

PAPERS = {
    "zhao": "Zhao (2015), Small sample UMPU equivalence testing based on saddlepoint approximations",
    "zhang": "Zhang, Higher order conditional inference using parallels with approximate Bayesian techniques",
    "clarkson": "Clarkson (2010), Equivalence testing for mean vectors of multivariate normal populations",
    "kim": "Kim, Kang and Lee (2003), on fractional Bayes factors under a power variance function",
    "b-value": "Zhao, Caffo and Ewen, on the B-value and the empirical equivalence bound",
}
