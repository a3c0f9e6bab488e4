"""Strict JSON on standard output."""

from __future__ import annotations

import json
from typing import Any


def print_json(facts: Any) -> None:
    print(json.dumps(facts, indent=2, allow_nan=False))
