"""Holding a saved file to what its release gave, before that release saved it."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import varzoo as vz

FIXTURES = Path(__file__).parents[1] / "fixtures"


def recorded(version):
    """By file, what the release gave for each expression in `saved`."""
    return json.loads((FIXTURES / f"format-{version}-whole.json").read_text())


def cells(value, path=""):
    """A table, an array or a plain value as one flat dict, whose keys hold all the labels."""
    if isinstance(value, pd.DataFrame | pd.Series | dict):
        parts = value.items()
    elif isinstance(value, list | tuple | np.ndarray):
        parts = enumerate(value)
    else:
        value = value.item() if isinstance(value, np.generic) else value
        plain = isinstance(value, str | int | float)
        return {path: None if pd.isna(value) else value if plain else str(value)}
    found = {}
    for key, part in parts:
        labels = key if isinstance(key, tuple) else [key]
        found |= cells(part, "/".join([path, *map(str, labels)]))
    return found


def assert_whole(saved, record):
    """Later releases may add columns, so only the cells that were recorded are compared."""
    for expression, gave in record.items():
        gives = cells(eval(expression, {"saved": saved, "vz": vz}))
        assert not set(gave) - set(gives), expression
        for key, value in gave.items():
            expected = pytest.approx(value, 1e-6, 1e-9) if isinstance(value, float) else value
            assert gives[key] == expected, f"{expression} at {key}"
