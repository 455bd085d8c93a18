"""The steps from one version of the database to the next. A released step never changes."""

import json
from sqlite3 import Connection
from typing import Any


def _create(db: Connection) -> None:
    script = """
    CREATE TABLE facts (kind TEXT NOT NULL, key TEXT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (kind, key));
    CREATE TABLE tests (
        well TEXT NOT NULL, time REAL NOT NULL, injection REAL NOT NULL, oil REAL NOT NULL, water REAL NOT NULL,
        gas REAL, outlet_pressure REAL, supply_pressure REAL, duration REAL,
        UNIQUE (well, time, injection, oil, water)
    );
    CREATE TABLE audit (time REAL NOT NULL, kind TEXT NOT NULL, data TEXT NOT NULL);
    CREATE INDEX audit_by_time ON audit (time)"""
    for statement in script.split(";"):
        db.execute(statement)


def _name_the_records(db: Connection) -> None:
    """Version 1 stored records as lists, and the field's own facts under the kinds `plant` and `advice`."""

    def named(names: str, row: list[Any]) -> dict[str, Any]:
        return dict(zip(names.split(), row, strict=True))

    source, levels = "kind network id", "outlet_pressure supply_pressure"
    for kind, key, text in db.execute("DELETE FROM facts RETURNING kind, key, data").fetchall():
        data = json.loads(text)
        if kind in ("plant", "advice"):
            kind, key = key, ""
        match kind:
            case "override":
                data = named("time mode low high reason until", data)
            case "lock":
                data = named("on until", data)
            case "limit":
                *its, name = json.loads(key)
                data = {"source": named(source, its), "name": name} | named("value time written", data)
            case "live":
                data = [named(f"time injection liquid {levels}", row) for row in data]
            case "readings":
                data = {well: named(f"time on injection {levels} liquid", row) for well, row in data.items()}
            case "pressures":
                data = {well: named("outlet supply offset", row) for well, row in data.items()}
            case "pipes":
                data = [{"source": named(source, its)} | named("drop flow trunk_flow", r) for its, r in data]
        db.execute("INSERT INTO facts VALUES (?, ?, ?)", (kind, key, json.dumps(data)))


def _give_tests_a_standing(db: Connection) -> None:
    db.execute("ALTER TABLE tests ADD COLUMN standing TEXT NOT NULL DEFAULT 'used'")


def _keep_bottomhole_pressures(db: Connection) -> None:
    db.execute("ALTER TABLE tests ADD COLUMN bottomhole_pressure REAL")


def _tell_tests_apart_by_every_key(db: Connection) -> None:
    """Version 4 kept one test for each time and rates. Nor did it note which pressures had been sent."""
    optional = ("gas", "outlet_pressure", "supply_pressure", "duration", "bottomhole_pressure")
    columns = f"well, time, injection, oil, water, standing, {', '.join(optional)}"
    script = f"""
    ALTER TABLE tests RENAME TO earlier;
    CREATE TABLE tests (
        well TEXT NOT NULL, time REAL NOT NULL, injection REAL NOT NULL, oil REAL NOT NULL, water REAL NOT NULL,
        gas REAL, outlet_pressure REAL, supply_pressure REAL, duration REAL,
        standing TEXT NOT NULL DEFAULT 'used', bottomhole_pressure REAL,
        gauged TEXT NOT NULL DEFAULT '', last_sent REAL
    );
    CREATE UNIQUE INDEX one_of_each_test
        ON tests (well, time, injection, oil, water, {", ".join(f"ifnull({name}, -1)" for name in optional)});
    INSERT INTO tests ({columns}, gauged)
        SELECT {columns}, 'outlet_pressure supply_pressure' FROM earlier ORDER BY rowid;
    DROP TABLE earlier"""
    for statement in script.split(";"):
        db.execute(statement)


def _name_each_probes_signal(db: Connection) -> None:
    """It was the well's liquid meter if that reads about as the probe began. A wrong guess only ends the probe."""
    stored = dict(db.execute("SELECT kind, data FROM facts WHERE kind IN ('probes', 'readings')"))
    probes, readings = json.loads(stored.get("probes", "[]")), json.loads(stored.get("readings", "{}"))
    for probe in probes:
        liquid = readings.get(probe["well"], {}).get("liquid")
        metered = liquid is not None and abs(liquid - probe["reading"]) < 0.25 * probe["reading"]
        probe["signal"] = "liquid" if metered else "bottomhole_pressure"
    db.execute("UPDATE facts SET data = ? WHERE kind = 'probes'", (json.dumps(probes),))


def _keep_how_tests_and_probes_came(db: Connection) -> None:
    _tell_tests_apart_by_every_key(db)
    _name_each_probes_signal(db)


MIGRATIONS = (
    _create,
    _name_the_records,
    _give_tests_a_standing,
    _keep_bottomhole_pressures,
    _keep_how_tests_and_probes_came,
)
"""The step at index n takes version n to n + 1, in one transaction."""
