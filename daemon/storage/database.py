"""The state database. Each write is one transaction, on disk before it returns."""

import json
import sqlite3
from pathlib import Path
from typing import Any

from ...optimizer import Field, InputError
from ..advice.issued_advice import MOST_HISTORY
from ..config import RetentionConfig
from ..errors import StartError
from ..outgoing import encode
from .journal import Journal

APPLICATION_ID = 0x67736C66
_DAY = 86_400.0

MIGRATIONS = (
    """
    CREATE TABLE facts (kind TEXT NOT NULL, key TEXT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (kind, key));
    CREATE TABLE tests (
        well TEXT NOT NULL, time REAL NOT NULL, injection REAL NOT NULL, oil REAL NOT NULL, water REAL NOT NULL,
        gas REAL, outlet_pressure REAL, supply_pressure REAL, duration REAL,
        UNIQUE (well, time, injection, oil, water)
    );
    CREATE TABLE audit (time REAL NOT NULL, kind TEXT NOT NULL, data TEXT NOT NULL);
    CREATE INDEX audit_by_time ON audit (time);
    """,
)
"""The script at index n takes the schema from version n to n + 1. A released script never changes."""

_TEST_COLUMNS = (
    "well",
    "time",
    "injection",
    "oil",
    "water",
    "gas",
    "outlet_pressure",
    "supply_pressure",
    "duration",
)


def _text(data: Any) -> str:
    return (data if isinstance(data, bytes) else encode(data)).decode()


class Store:
    def __init__(self, path: Path | None, field: Field, retention: RetentionConfig) -> None:
        """Opens or creates the database, and holds it against a second daemon until `close`."""
        self._retention, self._pruned = retention, 0.0
        self._connections: list[sqlite3.Connection] = []
        try:
            if path:
                # The system drops this lock when its process dies, and readers of the database never meet it.
                self._connect(f"{path.resolve()}-lock", 0).execute("BEGIN EXCLUSIVE")
            self._db = self._connect(str(path.resolve()) if path else ":memory:", 2)
            self._prepare(path, field)
        except (sqlite3.Error, InputError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise StartError(
                    f"{path}: another daemon is using this state; stop it or give this one its own"
                ) from None
            raise InputError(f"{path}: cannot be opened as a state database: {error}") from None

    def _connect(self, name: str, timeout: float) -> sqlite3.Connection:
        self._connections.append(
            sqlite3.connect(name, timeout, isolation_level=None, check_same_thread=False)
        )
        return self._connections[-1]

    def _prepare(self, path: Path | None, field: Field) -> None:
        db = self._db
        ((owner,), (version,)) = (
            db.execute(f"PRAGMA {name}").fetchone() for name in ("application_id", "user_version")
        )
        if owner != APPLICATION_ID and db.execute("SELECT 1 FROM sqlite_master").fetchone():
            raise InputError(f"{path}: this is another program's database")
        if version > len(MIGRATIONS):
            raise InputError(
                f"{path}: its schema is version {version}, and this release reads up to {len(MIGRATIONS)}"
            )
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            db.executescript(
                f"BEGIN; {script}; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {number}; COMMIT"
            )
        identity = _text({"name": field.name, "units": field.units})
        db.execute("INSERT OR IGNORE INTO facts VALUES ('field', 'identity', ?)", (identity,))
        (stored,) = db.execute("SELECT data FROM facts WHERE kind = 'field'").fetchone()
        if stored != identity:
            raise InputError(
                f"{path}: this state is for the field {stored}, not {identity}; give `state` another path"
            )

    def load(self) -> Journal:
        db = self._db
        facts = {(kind, key): json.loads(data) for kind, key, data in db.execute("SELECT * FROM facts")}
        rows = db.execute(f"SELECT {', '.join(_TEST_COLUMNS)} FROM tests ORDER BY rowid")
        tests = [dict(zip(_TEST_COLUMNS, row, strict=True)) for row in rows]
        plans = db.execute(
            "SELECT * FROM audit WHERE kind = 'plan' ORDER BY rowid DESC LIMIT ?", (MOST_HISTORY,)
        )
        return Journal(facts, tests, [(time, kind, json.loads(data)) for time, kind, data in plans][::-1])

    def write(self, journal: Journal, now: float) -> None:
        """Raises `sqlite3.Error`, having written nothing."""
        db = self._db
        db.execute("BEGIN IMMEDIATE")
        with db:
            facts = journal.facts.items()
            db.executemany(
                "DELETE FROM facts WHERE kind = ? AND key = ?", [key for key, data in facts if data is None]
            )
            db.executemany(
                "REPLACE INTO facts VALUES (?, ?, ?)",
                [(*key, _text(data)) for key, data in facts if data is not None],
            )
            db.executemany(
                f"INSERT OR IGNORE INTO tests VALUES (:{', :'.join(_TEST_COLUMNS)})", journal.tests
            )
            db.executemany(
                "INSERT INTO audit VALUES (?, ?, ?)",
                [(time, kind, _text(data)) for time, kind, data in journal.audit],
            )
            if abs(now - self._pruned) > _DAY / 24:
                self._pruned = now
                db.execute("DELETE FROM audit WHERE time < ?", (now - self._retention.audit_days * _DAY,))
                # However old, a well's last tests are all that is known about it.
                db.execute(
                    """DELETE FROM tests WHERE rowid IN (
                        SELECT id FROM (
                            SELECT rowid AS id, time, row_number() OVER (PARTITION BY well ORDER BY time DESC) AS place
                            FROM tests
                        ) WHERE time < ? AND place > 12)""",
                    (now - self._retention.test_days * _DAY,),
                )

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
