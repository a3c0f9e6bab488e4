"""The options of `fit`."""

from varigen.language.values import DEFERRED, SWITCH, Whole
from varigen.options import Option
from varigen.options.describing import WEIGHTS
from varigen.options.reading import COUNTS
from varigen.options.verdicts import ROUNDED, SIGNIFICANCE, STEP

_MODELS, _DATA, _MODES = "Models", "Data as it comes", "Event times and whole tables"

MIN_GROUP = 3

BEST = Option("--best", SWITCH, "print only the recommended command, with all its digits")
ALL = Option("--all", SWITCH, "list every model that was tried")
BOOTSTRAP = [
    SIGNIFICANCE,
    Option("-s --seed", Whole(0, None), "the seed of the bootstrap (default 0)"),
]
FAMILY = Option(
    "--family",
    DEFERRED,
    "fit only this family; repeat it for more",
    _MODELS,
    metavar="NAME",
    repeat=True,
)
MODELS = [
    Option(
        "--fix",
        DEFERRED,
        "hold a parameter; repeat it for more",
        _MODELS,
        metavar="NAME=VALUE",
        repeat=True,
    ),
    Option("--shift", SWITCH, "estimate where the values begin, too", _MODELS),
    Option(
        "--components",
        Whole(1, 3),
        "fit mixtures of 2 or 3; 1 fits only plain families",
        _MODELS,
        metavar="K",
    ),
    Option("--zeros", SWITCH, "add a mass at zero", _MODELS),
    Option("--negatives", SWITCH, "allow negative values, although the data has none", _MODELS),
]
DATA = [
    Option(
        "--event",
        DEFERRED,
        "1, true or failed where the value ended; 0 where it had not",
        _DATA,
        metavar="COLUMN",
    ),
    Option(
        "--censored",
        DEFERRED,
        "the opposite: 1 or true where it was still running",
        _DATA,
        metavar="COLUMN",
    ),
    Option(
        "--bounds", DEFERRED, "two columns between which each value lies", _DATA, metavar="LOW,HIGH"
    ),
    Option(
        "--truncate",
        DEFERRED,
        "only values in this range could be seen, as 10:",
        _DATA,
        metavar="LO:HI",
    ),
    COUNTS.but(section=_DATA),
    WEIGHTS.but(section=_DATA),
    ROUNDED.but(section=_DATA),
    STEP.but(section=_DATA),
]
MODES = [
    Option("--arrivals", SWITCH, "take the values as times of events, and fit their rate", _MODES),
    Option(
        "--period",
        DEFERRED,
        "for --arrivals: a rate that repeats, as 1d or 1w",
        _MODES,
        metavar="LENGTH",
    ),
    Option("--joint", SWITCH, "fit every column, and print a file for table --model", _MODES),
    Option(
        "--min-group",
        Whole(1, None),
        f"for --joint: describe no group of fewer rows (default {MIN_GROUP})",
        _MODES,
        metavar="N",
    ),
]
FIT = [*BOOTSTRAP, FAMILY, *MODELS, *DATA, *MODES]
