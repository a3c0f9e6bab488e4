"""Dependent values that are pinned: copulas, series, designs, urns and vectors."""

import varigen
from varigen.catalogue.index import distributions, generators

COLUMNS = {
    "a": "gamma(shape=2.5)",
    "b": "beta(2, 5)",
    "c": "discrete(values=[3,1,2], weights=[1,2,4])",
    "d": "-round(lognormal, 2)",
    "free": "uniform + normal(mean=a)",
}
CORRELATIONS = {
    "valid": {"correlate": ["a,b=0.7", "a,c=-0.3", "b,d=0.2"]},
    "exact": {"correlate": ["a,b=-1", "a,c=0.5", "b,c=-0.5"]},
    "repaired": {"correlate": "a,b,c=-0.5"},
    "nearest": {"correlate": ["a,b=0.9", "b,c=0.8", "a,c=-0.7", "c,d=0.4"], "nearest": True},
}
URNS = [
    *("discrete-uniform(k=16384)", "discrete-uniform(k=16385)", "discrete-uniform(k=1e18)"),
    *("discrete-uniform(-2^63, 2^63-1)", "discrete-uniform(k=1e9, truncate=50:70000)"),
]
SMALL_URNS = [
    *("discrete(values=[a,b,c,d,e,f,g,h])", "empirical(values=[3,1,4,1,5,9,2,6], kind=resample)"),
    "discrete(values=[1,2,3,4,5,6,7,8,9], weights=[1,2,3,4,0,6,7,8,9])",
]
RANDOMNESS = [
    *({"engine": "mt19937"}, {"lcg": "6364136223846793005,1,2^64"}, {"stream": 7}),
    *({"antithetic": True}, {"fast": True}),
]


def _named(*parts, **options):
    return " ".join([*parts, *(f"{key}={value}" for key, value in options.items())])


def _table(name, n, asked, **options):
    for column, values in varigen.table(COLUMNS, n, seed=1, **asked, **options).items():
        yield _named("copula", name, column, str(n), **options), values


def _sample(spec, n, **options):
    return _named(spec, str(n), **options), varigen.sample(spec, n, seed=1, **options)


def _copulas():
    for name, asked in CORRELATIONS.items():
        for copula in "normal", "t(df=4)":
            yield from _table(name, 5000, asked, copula=copula)
    valid = CORRELATIONS["valid"]
    for df in 1, 2.5, 1e6:
        yield from _table("valid", 5000, valid, copula=f"t(df={df})")
    for options in [{"design": "lhs"}, {"design": "sobol"}, *RANDOMNESS]:
        yield from _table("valid", 4096, valid, copula="t(df=4)", **options)
    yield from _table("valid", 140_001, valid, design="lhs")


def _one_tailed():
    linked = {"correlate": ["a,c=0.7", "b,d=0.2"]}
    for family in "clayton", "gumbel":
        yield from _table("linked", 5000, linked, copula=family)
        for arguments in (
            "a, b, c, theta=2.5",
            "b, d, tau=0.97, tail=lower",
            "a, b, 100, tail=upper",
        ):
            yield from _table("named", 5000, {}, copula=f"{family}({arguments})")
        for options in {"design": "lhs"}, {"design": "sobol"}, {"antithetic": True}, {"runs": 2}:
            yield from _table("linked", 1024, linked, copula=family, **options)


def _rows():
    for strength in -0.6, 0.999:
        yield _sample("gamma(shape=2)", 50_000, autocorrelate=strength)
    for design in "lhs", "sobol":
        for n in 1000, 50_000:
            yield _sample("uniform + 2*normal + 3*poisson(4)", n, design=design)
    yield _sample("sphere(dim=1111)", 16, design="sobol")
    for spec in URNS:
        yield _sample(spec, 16384, no_replace=True)
    for spec in SMALL_URNS:
        yield _sample(spec, 8, no_replace=True)
    for options in RANDOMNESS:
        for asked in {"design": "lhs"}, {"design": "sobol"}, {"autocorrelate": 0.5}:
            yield _sample("normal", 20_000, **asked, **options)
        yield _sample("discrete-uniform(k=1e15)", 5000, no_replace=True, **options)


def _vectors():
    for d in generators()[len(distributions()) :]:
        for spec in (f"{d.name}({probe})" for probe in d.probes):
            yield _sample(spec, 10_000)
            for method in list(d.methods)[1:]:
                yield _sample(spec, 10_000, method=method)
        designs = [{"design": "lhs"}, {"design": "sobol"}] * ("inversion" in d.methods)
        for options in [*designs, *RANDOMNESS]:
            yield _sample(f"{d.name}({d.probes[0]})", 2048, **options)
    yield _sample("multivariate-normal", 1000, cov="4,3,-3;3,1,1;-3,1,9", nearest=True)


def dependence_samples():
    """Each with its name."""
    for samples in _copulas, _one_tailed, _rows, _vectors:
        yield from samples()
