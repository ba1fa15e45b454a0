"""Large databases, made by copying one real row: launching a million runs would take half an hour."""

import json
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path


def row_id(number: int) -> str:
    return f"00000000-0000-7000-8000-{number:012x}"


def copy_runs(database: Path, count: int, changes: Callable[[int, dict[str, object]], dict[str, object]]) -> None:
    """Replaces the one run by `count` copies. `changes` gets each number and the run's progress."""
    with closing(sqlite3.connect(database)) as db, db:
        db.row_factory = sqlite3.Row
        model = dict(db.execute("SELECT * FROM runs").fetchone())
        progress = json.loads(model["progress"])
        spec = db.execute("SELECT spec FROM run_specs").fetchone()[0]
        db.execute("PRAGMA foreign_keys = ON")
        db.execute("DELETE FROM runs")
        rows = ({**model, "id": row_id(n), "lease": None, **changes(n, progress)} for n in range(count))
        db.executemany(f"INSERT INTO runs VALUES ({', '.join(f':{column}' for column in model)})", rows)
        db.execute("INSERT INTO run_specs SELECT id, ? FROM runs", (spec,))


def add_samples(database: Path, project: str, count: int) -> None:
    """Each has two files and three fields: one of 13 provinces, one of 5,000 types, and an accession."""

    def fields(n: int) -> Iterable[tuple[str, str]]:
        return [("accession", f"SRR{n:08}"), ("province", f"P{n % 13}"), ("st", f"ST{n % 5000}")]

    with closing(sqlite3.connect(database)) as db, db:
        db.executemany(
            "INSERT INTO samples VALUES (?, ?, ?, 0, 0)", ((row_id(n), project, f"S{n:07}") for n in range(count))
        )
        db.executemany(
            "INSERT INTO sample_fields VALUES (?, ?, ?, ?, ?, NULL, NULL, 0)",
            ((row_id(n), key, project, f'"{value}"', value) for n in range(count) for key, value in fields(n)),
        )
        db.executemany(
            "INSERT INTO sample_files VALUES (?, ?, 1, 0, 0, NULL)",
            ((row_id(n), f"/data/S{n:07}_R{mate}.fastq.gz") for n in range(count) for mate in (1, 2)),
        )
