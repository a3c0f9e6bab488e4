"""Which method draws a setting, and how it is kept to its interval."""

from __future__ import annotations

from typing import NamedTuple

from varigen.catalogue.declaration import Method
from varigen.catalogue.setting import Setting
from varigen.errors import ParameterError
from varigen.language.values import Choice

TRUNCATE_BY = Choice("inversion", "rejection")


class Wishes(NamedTuple):
    """What the user asked for, if anything."""

    method: str | None
    truncate_by: str | None


def _asked_method(setting: Setting, asked: object) -> str | None:
    distribution, name = setting.distribution, None
    if asked is not None and str(asked).lower() != "auto":
        name = Choice(*distribution.method_names).parse(asked, "--method")
    special = [p for p in distribution.parameters if p.methods and p.name in setting.given]
    for p in sorted(special, key=lambda p: len(p.methods)):
        name = name or p.methods[0]
        if name not in p.methods:
            raise ParameterError(f"{p.flag} belongs to -m {' or '.join(p.methods)}, not -m {name}")
    return name


def checked_wishes(setting: Setting, method: object, truncate_by: object) -> Wishes:
    name = _asked_method(setting, method)
    if setting.truncate is None:
        if truncate_by is not None:
            raise ParameterError("--truncate-by needs --truncate LO:HI")
        return Wishes(name, None)
    if setting.distribution.observe:
        raise ParameterError("--truncate does not apply to a process; --until ends it")
    natural = "inversion" if name in (None, "inversion") else "rejection"
    way = TRUNCATE_BY.parse(truncate_by or natural, "--truncate-by")
    if way == "inversion" != natural:
        raise ParameterError(f"--truncate-by inversion cannot use -m {name}; drop one")
    return Wishes(name, way)


def chosen_method(setting: Setting, wishes: Wishes, fast: bool) -> Method:
    distribution = setting.distribution
    methods = distribution.methods
    if wishes.truncate_by == "inversion":
        return methods["inversion"]
    if wishes.method:
        return methods[wishes.method]
    for method in methods.values() if fast else ():
        if method.fast and all(limit.holds(setting.view) for limit in method.limits):
            return method
    automatic = distribution.choose(setting.view) if distribution.choose else None
    return methods[automatic or distribution.method_names[0]]
