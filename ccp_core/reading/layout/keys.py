"""Encode the names in key columns as numbers that can be counted and compared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ccp_core.arrays import Indices
from ccp_core.reading.layout.block import Block

JOINT = "/"
"""The separator between the keys of one series, as in 'North/Mug'."""
BLANK = "(blank)"


def codes_of(block: Block, column: int) -> tuple[Indices, pd.Index]:
    """Return a number for each row's label, and the labels in order of first appearance."""
    encoded = block.grid.column(block.body, column).dictionary_encode()
    labels = pd.Index(encoded.dictionary.to_pandas(), dtype=str)
    return encoded.indices.to_numpy().astype(np.intp), labels


def paired(left: Indices, right: Indices) -> Indices:
    """Return a number for each distinct pair, in order of first appearance."""
    return pd.factorize(left * (right.max() + 1) + right)[0]


def count_of(codes: Indices) -> int:
    return int(codes.max()) + 1


def joint_codes(block: Block, columns: Sequence[int]) -> tuple[Indices, pd.Index]:
    """Return codes and labels for the combinations of these columns. An empty key is ``BLANK``."""
    each = [codes_of(block, column) for column in columns]
    codes = np.zeros(len(block.body), np.intp)
    for own, _ in each:
        codes = paired(codes, own)
    first_rows = np.empty(count_of(codes), np.intp)
    first_rows[codes[::-1]] = np.arange(len(codes))[::-1]
    keys = zip(*(labels[own[first_rows]].tolist() for own, labels in each), strict=True)
    names = [JOINT.join(key or BLANK for key in parts) for parts in keys]
    if len(set(names)) < len(names):  # The keys ('a/b', 'c') and ('a', 'b/c') would collide.
        names = [f"{name} ({number})" for number, name in enumerate(names, 1)]
    title = JOINT.join(block.headings[column] for column in columns) if len(columns) > 1 else None
    return codes, pd.Index(names, dtype=str, name=title)
