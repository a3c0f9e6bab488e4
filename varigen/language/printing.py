"""Names and labels, written so that the parser gives them back."""

from __future__ import annotations

import re

from varigen.language.functions import CONSTANTS
from varigen.language.tokens import KEYWORDS, NAME

_TAKEN = {*KEYWORDS, *CONSTANTS, "row", "correlate", "copula"}


def quoted_name(name: str) -> str:
    plain = re.fullmatch(NAME, name) and name not in _TAKEN
    return name if plain else "`" + name.replace("`", "``") + "`"


def quoted_label(label: str) -> str:
    return '"' + label.replace('"', '""') + '"'
