"""Large databases, made by copying one real row: launching a million runs would take half an hour."""

import json
from collections.abc import Callable, Iterable

from database import Database


def row_id(number: int) -> str:
    return f"00000000-0000-7000-8000-{number:012x}"


def copy_runs(database: Database, count: int, changes: Callable[[int, dict[str, object]], dict[str, object]]) -> None:
    """Replaces the one run by `count` copies. `changes` gets each number and the run's progress."""
    model = database.first_row("SELECT * FROM runs")
    progress = json.loads(model["progress"])
    rows = ({**model, "id": row_id(n), "lease": None, **changes(n, progress)} for n in range(count))
    database.load_maps("runs", rows, list(model))
    database.run(f"INSERT INTO run_specs SELECT id, (SELECT spec FROM run_specs) FROM runs WHERE id <> '{model['id']}'")
    database.run(f"DELETE FROM runs WHERE id = '{model['id']}'")
    database.settle()


def add_samples(database: Database, project: str, count: int) -> None:
    """Each has two files and three fields: one of 13 provinces, one of 5,000 types, and an accession."""

    def fields(n: int) -> Iterable[tuple[str, str]]:
        return [("accession", f"SRR{n:08}"), ("province", f"P{n % 13}"), ("st", f"ST{n % 5000}")]

    def text(n: int) -> str:
        return " ".join([f"S{n:07}", *(value for _, value in fields(n))]).lower()

    numbers = range(count)
    database.load(
        "samples",
        ["id", "project_id", "name", "created_at", "updated_at"],
        ((row_id(n), project, f"S{n:07}", 0, 0) for n in numbers),
    )
    database.load(
        "sample_fields",
        ["sample_id", "key", "project_id", "value", "term", "updated_at"],
        ((row_id(n), key, project, f'"{value}"', value, 0) for n in numbers for key, value in fields(n)),
    )
    database.load(
        "sample_files",
        ["sample_id", "location", "size", "added_at"],
        ((row_id(n), f"/data/S{n:07}_R{mate}.fastq.gz", 1, 0) for n in numbers for mate in (1, 2)),
    )
    # In one statement, as pipeyard writes them: SQLite's index makes a segment for each statement.
    database.run("CREATE TABLE seeded_texts (sample_id text, text text)")
    database.load("seeded_texts", ["sample_id", "text"], ((row_id(n), text(n)) for n in numbers))
    database.run("INSERT INTO sample_texts (sample_id, text) SELECT * FROM seeded_texts")
    database.run("DROP TABLE seeded_texts")
    database.settle()
