"""
The file in which a study keeps its finished work.

It is an SQLite database, so a kill at any moment leaves it whole. Format 1 has one table,
blocks(key, arrays): the fingerprint of all that determines a block, and an .npz of its results.
"""

import io
import os
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from panelur.errors import PanelError
from panelur.numerics.arrays import Array

APPLICATION_ID = 0x706E6C72  # "pnlr"
FORMAT = 1


class Store:
    def __init__(self, database: sqlite3.Connection, name: str) -> None:
        self._database = database
        owner, version = (
            database.execute(f"PRAGMA {pragma}").fetchone()[0]
            for pragma in ("application_id", "user_version")
        )
        if owner == 0 and database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0] == 0:
            database.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; "
                "CREATE TABLE IF NOT EXISTS blocks (key TEXT PRIMARY KEY, arrays BLOB); COMMIT;"
            )
        elif owner != APPLICATION_ID:
            raise PanelError(f"{name!r} is not a panelur study file. Choose another path.")
        elif version != FORMAT:
            raise PanelError(
                f"{name!r} has study format {version}, and this release reads {FORMAT}. Upgrade "
                "panelur, or choose another path."
            )

    def load(self, key: str) -> dict[str, Array] | None:
        row = self._database.execute("SELECT arrays FROM blocks WHERE key = ?", (key,)).fetchone()
        return None if row is None else dict(np.load(io.BytesIO(row[0]), allow_pickle=False))

    def save(self, key: str, arrays: Mapping[str, Any]) -> None:
        stream = io.BytesIO()
        np.savez(stream, **arrays)
        with self._database:
            self._database.execute(
                "INSERT OR REPLACE INTO blocks VALUES (?, ?)", (key, stream.getvalue())
            )


@contextmanager
def open_store(path: str | os.PathLike[str] | None) -> Iterator[Store]:
    """Open a study file, creating it if need be; without a path, work in memory."""
    name = ":memory:" if path is None else os.path.abspath(os.path.expanduser(path))
    try:
        with closing(sqlite3.connect(name, timeout=60)) as database:
            yield Store(database, name)
    except sqlite3.Error as error:
        raise PanelError(
            f"Cannot use {name!r} as a study file: {error}. Choose another path."
        ) from None
