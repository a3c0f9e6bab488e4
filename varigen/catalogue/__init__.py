"""How distributions are declared, found by name, and given their parameters.

The modules under generators/ are listed here, so that none is imported before it is wanted.
"""

# In the order of the help.
NAMES = (
    "uniform", "exponential", "weibull", "pareto", "triangular", "modulus", "maximum", "minimum",
    "laplace", "normal", "lognormal", "erlang", "gamma", "beta", "chi-square", "student-t", "f",
    "cauchy", "logistic", "gumbel", "frechet", "log-logistic", "rayleigh", "inverse-gaussian",
    "von-mises", "pert", "exponential-power", "stable", "gev", "generalized-pareto", "skew-normal",
    "half-normal", "log-uniform", "arcsine", "trapezoidal", "log-pearson3",
    "bernoulli", "discrete-uniform", "discrete", "geometric", "binomial", "poisson",
    "negative-binomial", "hypergeometric", "zipf", "logarithmic",
    "empirical", "grouped", "density", "mixture", "sum", "scipy", "arrivals",
)  # fmt: skip

# These give a vector a row.
VECTOR_NAMES = ("multivariate-normal", "dirichlet", "multinomial", "sphere")
