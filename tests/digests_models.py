"""Models whose values are pinned: every form of the language, and every row-by-row method."""

import varigen

ORDERS = """
id      = row
at      = cumsum(exponential(mean=30))
kind    = discrete(values=[retail,trade], probs=[0.8,0.2])
items   = 1 + poisson(if(kind == "trade", 12, 1.5))
value   = round(total(items, lognormal(p50=20, p99=300)), 2)
minutes = gamma(mean=5 + 2*items, sd=3)
late    = minutes > 30
"""

# u is in (0, 1), s spans the regimes of a shape, and k those of a count.
PARAMETERS = {"u": "uniform", "s": "10^(10*u - 2)", "k": "ceil(10^(17*uniform^4))"}
BY_ROW = [
    *("uniform(u, s + 1)", "exponential(rate=s)", "weibull(alpha=s, beta=0.5 + u)"),
    *("pareto(shape=1 + s)", "triangular(0, u, 1)", "maximum(of=k)", "minimum(of=k)"),
    *("laplace(loc=u, scale=s)", "normal(u, s)", "lognormal(mean=s, sd=u)", "erlang(k=k)"),
    *("gamma(shape=s)", "beta(s, 2*u)", "chi-square(df=s, noncentrality=u)", "student-t(0.5 + s)"),
    *("cauchy(loc=u)", "logistic(scale=s)", "gumbel(mean=u, sd=s)", "frechet(shape=1 + s)"),
    *("log-logistic(shape=1 + s)", "rayleigh(scale=s)", "pert(0, u, 1)", "gev(shape=u - 0.5)"),
    *("generalized-pareto(shape=u - 0.5)", "half-normal(scale=s)", "log-uniform(low=u, high=2)"),
    *("bernoulli(u)", "discrete-uniform(-k, k)", "discrete(values=[a,b,c], weights=[u,1,s])"),
    *("geometric(p=1/(1 + s))", "binomial(k, u)", "poisson(k*u)"),
    "negative-binomial(successes=s, p=0.01 + 0.99*u)",
    *("gamma(shape=s, mean=u)", "weibull(beta=0.5 + u, mean=s)", "pareto(shape=2 + s, mean=u)"),
    *("negative-binomial(successes=1 + s, mean=s)", "negative-binomial(mean=s, sd=1 + s)"),
]
FORMULAS = [
    "max(0, normal(10, 2)) + exponential(mean=3)",
    "total(poisson(3), total(2, gamma(shape=uniform(0.5, 2))))",
    "if(row % 2, total(poisson(1000), uniform), 0)",
    "lag(normal, 0)^2 + round(normal, 2) * log10(row) + uniform^normal + gamma(row % 9 + 1)",
    "weibull(p10=100, p90=900) + gamma(mean=10, sd=3)",
]
# Each is the last column of its model, drawn with these keywords.
STATEFUL = [
    ("s=exponential; y=max(0, lag(y + s, 0) - exponential(rate=0.8))", {}),
    ("y=queue(cumsum(exponential(rate=2.4)), gamma(shape=2), servers=5, patience=3)", {}),
    ("y=poisson(1 + 0.95*lag(y, 0))", {}),
    ("y=gamma(shape=0.5 + min(lag(y, 1), 5)) + normal(0.1*lag(y, 0), 0.01)^2", {}),
    ("y=1 + total(lag(y, 1), bernoulli(0.8))", {}),
    ("y=normal + pert(1, 2, 5) + total(poisson(2), total(2, uniform))", {"common": True}),
    ("y=gamma(shape=2)", {"common": True, "antithetic": True, "engine": "mt19937", "stream": 7}),
    ("p=once(beta(2, 3)); y=cumsum(p * normal)", {"n": 10, "runs": 500}),
    ("y=run + uniform", {"n": "poisson(2)", "runs": 2000}),
    ("y=lag(y, 3) + 2*bernoulli(0.5) - 1", {"n": None, "runs": 200, "until": "y == 0 or y == 10"}),
    ("y=arrivals(rate=2, until=5)", {"n": None, "runs": 300}),
    ("a=normal; y=exponential", {"n": 5, "runs": 500, "correlate": "a,y=0.7", "copula": "t(4)"}),
    ("y=exponential", {"n": 5, "runs": 500, "autocorrelate": "y=0.7"}),
    ("y=uuid()", {}),
    ("y=uuid()", {"common": True}),
    ('y=format("{} {}", decimal(lognormal, 2), time("2026-03-01") + exponential(mean=1e7))', {}),
]
RANDOMNESS = [{}, {"engine": "mt19937"}, {"lcg": "6364136223846793005,1,2^64"}, {"stream": 7}]


def model_samples():
    """Each with its name."""
    for spec in BY_ROW:
        yield f"by row {spec}", varigen.table({**PARAMETERS, "y": spec}, 20_000, seed=1)["y"]
    for model, options in STATEFUL:
        name = " ".join(f"{key}={value}" for key, value in options.items())
        keywords = {"n": 2000, "seed": 1, **options}
        yield f"{model} {name}", varigen.table(model.split("; "), **keywords)["y"]
    for options in [*RANDOMNESS, {"antithetic": True}, {"fast": True}]:
        name = " ".join(f"{key}={value}" for key, value in options.items())
        for formula in FORMULAS:
            yield f"{formula} {name}", varigen.sample(formula, 5000, seed=1, **options)
        orders = varigen.table(ORDERS, 5000, seed=1, where="uniform < 0.9", **options)
        for column in "at", "kind", "value", "minutes":
            yield f"orders {column} {name}", orders[column]
