"""Sizes past which varzoo refuses at once, before it allocates the memory."""

from varzoo.errors import InputError

MAX_FILE_BYTES = 512 * 2**20
"""Of a file as stored, and again of its contents once unpacked."""
MAX_ROWS = 5_000_000
"""Far more than daily data has, and enough for years of prices by the minute."""
MAX_COLUMNS = 10_000
"""Enough for a column for every share of a large market."""
MAX_TABLE_CELLS = 50_000_000
"""Rows × columns of a table, as read and again once a long table is spread into a panel."""
MAX_CELLS = 500_000_000
"""Draws × observations of one array: 4 GB of doubles."""


def check_bytes(size: int) -> None:
    """Refuse a file, or its unpacked contents, above `MAX_FILE_BYTES`."""
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"The file holds more than the limit of {MAX_FILE_BYTES / 2**20:,.0f} MB. "
            "Keep only the columns and dates you need."
        )


def check_table(rows: int, columns: int) -> None:
    """Refuse a table with too many rows, columns or cells."""
    for count, limit, what in (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"The table has {count:,} {what}, above the limit of {limit:,}. "
                "Keep only the columns and dates you need."
            )


def check_cells(draws: int, observations: int, what: str) -> None:
    """Refuse to build `what`, an array of draws × observations, above `MAX_CELLS`."""
    if int(draws) * int(observations) > MAX_CELLS:
        raise InputError(
            f"Too large: {what} would hold {draws:,} draws × {observations:,} observations, above "
            f"the limit of {MAX_CELLS:,} values. Use fewer draws or a shorter sample."
        )
