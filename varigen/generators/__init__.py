"""One module a distribution: what it is, its parameters, its theory and its methods.

In the formulas u, u1, u2... are consecutive uniforms. Everything that decides a value uses
`kernel` and exactly rounded arithmetic. An acceptance rate only sizes batches, so `math` will do.
"""

# In the order of the help.
NAMES = (
    "uniform", "exponential", "weibull", "pareto", "triangular", "modulus", "maximum", "minimum",
    "laplace", "normal", "lognormal", "erlang", "gamma", "beta", "chi-square", "student-t", "f",
    "cauchy", "logistic", "gumbel", "frechet", "log-logistic", "rayleigh", "inverse-gaussian",
    "von-mises", "pert", "exponential-power", "stable", "gev", "generalized-pareto", "skew-normal",
    "half-normal", "log-uniform", "bernoulli", "discrete-uniform",
    "discrete", "geometric", "binomial", "poisson", "negative-binomial", "hypergeometric", "zipf",
    "logarithmic", "empirical", "grouped", "density", "mixture", "sum", "scipy", "arrivals",
)  # fmt: skip

# These give a vector a row.
VECTOR_NAMES = ("multivariate-normal", "dirichlet", "multinomial", "sphere")
