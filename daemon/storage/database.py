"""The state database. Each write is one transaction, on disk before it returns."""

import json
import sqlite3
from dataclasses import astuple, fields
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from ...optimizer import Field, InputError
from ...optimizer.fitting import WellTest
from ..config import RetentionConfig
from ..errors import StartError
from ..outgoing import encode
from ..tuning import DAY, HOUR, MOST_HISTORY, TESTS_ALWAYS_KEPT
from .journal import Journal
from .migrations import MIGRATIONS
from .records import FACTS, KnownTest

APPLICATION_ID = 0x67736C66
_TEST_COLUMNS = ", ".join(["standing", "gauged", "last_sent", *(column.name for column in fields(WellTest))])


def _named(data: Any) -> Any:
    """JSON would make a list of a named tuple."""
    if isinstance(data, dict):
        return {key: _named(value) for key, value in data.items()}
    if isinstance(data, list):
        return list(map(_named, data))
    return _named(data._asdict()) if hasattr(data, "_asdict") else data


def _text(data: Any) -> str:
    return (data if isinstance(data, bytes) else encode(_named(data))).decode()


def _test_row(known: KnownTest) -> tuple[Any, ...]:
    return known.standing, " ".join(known.gauged), known.last_sent, *astuple(known.test)


def _known_test(standing: Any, gauged: str, last_sent: float | None, *values: Any) -> KnownTest:
    return KnownTest(WellTest(*values), standing, tuple(gauged.split()), last_sent)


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
        except (sqlite3.Error, ValueError) as error:
            self.close()
            if isinstance(error, InputError):
                raise
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            # No config is wrong here, and a supervisor should try again. A full disk may also forbid a new file.
            if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY) or (
                code == sqlite3.SQLITE_CANTOPEN and path and path.parent.is_dir() and not path.is_dir()
            ):
                raise StartError(
                    f"{path}: the state database cannot be written ({error}); is the disk full or read-only?"
                ) from None
            if code == sqlite3.SQLITE_BUSY:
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
        for number, migrate in enumerate(MIGRATIONS[version:], version + 1):
            db.execute("BEGIN IMMEDIATE")
            with db:
                migrate(db)
                db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                db.execute(f"PRAGMA user_version = {number}")
        identity = _text({"name": field.name, "units": field.units})
        db.execute("INSERT OR IGNORE INTO facts VALUES ('field', 'identity', ?)", (identity,))
        (stored,) = db.execute("SELECT data FROM facts WHERE kind = 'field'").fetchone()
        if json.loads(stored) != json.loads(identity):
            raise InputError(
                f"{path}: this state is for the field {stored}, not {identity}; give `state` another path"
            )

    def load(self) -> Journal:
        db = self._db
        readers = {kind: TypeAdapter(fact.record).validate_json for kind, fact in FACTS.items()}
        # A kind that only a later release knows stays in the database, unread.
        rows = db.execute("SELECT * FROM facts")
        facts = {(kind, key): readers[kind](data) for kind, key, data in rows if kind in readers}
        tests = [_known_test(*row) for row in db.execute(f"SELECT {_TEST_COLUMNS} FROM tests ORDER BY rowid")]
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
            for row in map(_test_row, journal.tests):
                db.execute(f"REPLACE INTO tests ({_TEST_COLUMNS}) VALUES ({', '.join('?' * len(row))})", row)
            db.executemany(
                "INSERT INTO audit VALUES (?, ?, ?)",
                [(time, kind, _text(data)) for time, kind, data in journal.audit],
            )
            if abs(now - self._pruned) > HOUR:
                self._pruned = now
                db.execute("DELETE FROM audit WHERE time < ?", (now - self._retention.audit_days * DAY,))
                db.execute(
                    """DELETE FROM tests WHERE rowid IN (
                        SELECT id FROM (
                            SELECT rowid AS id, time, row_number() OVER (PARTITION BY well ORDER BY time DESC) AS place
                            FROM tests
                        ) WHERE time < ? AND place > ?)""",
                    (now - self._retention.test_days * DAY, TESTS_ALWAYS_KEPT),
                )

    def close(self) -> None:
        while self._connections:
            self._connections.pop().close()
