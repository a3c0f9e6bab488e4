"""Strict JSON on standard output."""

from __future__ import annotations

import json
from typing import Any


def _indented(facts: Any, margin: str) -> str:
    """As `indent=2` gives it, but through the compiled encoder, which does not indent."""
    if not facts or not isinstance(facts, dict | list | tuple):
        return json.dumps(facts, allow_nan=False)
    inner, is_object = margin + "  ", isinstance(facts, dict)
    entries = facts.values() if isinstance(facts, dict) else facts
    if set(map(type, entries)) <= {float, int, str, type(None)}:
        text = json.dumps(facts, allow_nan=False, separators=("," + inner, ": "))[1:-1]
    else:
        keys = [f"{json.dumps(str(key))}: " if is_object else "" for key in facts]
        parts = (key + _indented(entry, inner) for key, entry in zip(keys, entries, strict=True))
        text = ("," + inner).join(parts)
    return f"{{{inner}{text}{margin}}}" if is_object else f"[{inner}{text}{margin}]"


def print_json(facts: Any) -> None:
    print(_indented(facts, "\n"))
