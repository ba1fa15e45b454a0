"""Large databases, made by copying one real row: launching a million runs would take half an hour."""

import datetime
import json
import struct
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


def run_name(number: int) -> str:
    return f"{('Salmonella', 'Listeria', 'E. coli')[number % 3]} plate {number:07}"


def launched_at(number: int) -> datetime.datetime:
    return datetime.datetime(2016, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(minutes=5 * number)


def index_runs(database: Database, count: int) -> None:
    """Each has three samples of its own, a control and one of 1,000 labels. One in ten has a second label."""
    keys = ((key, row_id(n)) for n in range(count) for key in (f"S{n}a", f"S{n}b", f"S{n}c", "NTC"))
    database.load("run_sample_keys", ["key", "run_id"], keys)
    database.load("run_labels", ["run_id", "label"], ((row_id(n), f"cluster{n % 1000}") for n in range(count)))
    database.load("run_labels", ["run_id", "label"], ((row_id(n), "backfill") for n in range(0, count, 10)))
    database.run("INSERT INTO run_texts (run_id, text) SELECT id, lower(name) FROM runs ORDER BY id")
    database.settle()


def number_rank(number: float) -> str:
    """As `model::samples::rank` spells a number that is not negative."""
    return f"1{int.from_bytes(struct.pack('>d', number)) | 1 << 63:016x}"


def collected(number: int) -> str:
    return str(datetime.date(2016, 1, 1) + datetime.timedelta(days=number // 300))


def add_samples(database: Database, project: str, count: int) -> None:
    """Each has two files, an accession, one of 13 provinces, one of 5,000 types and a date. Nine in ten have an N50."""

    def fields(n: int) -> Iterable[tuple[str, str, str | None]]:
        texts = [("accession", f"SRR{n:08}"), ("province", f"P{n % 13}"), ("st", f"ST{n % 5000}")]
        # The server gives text its ranks as it starts.
        yield from ((key, value, None) for key, value in texts)
        yield "collected", collected(n), f"2{collected(n)}"
        if n % 10:
            n50 = n * 7919 % 900_000
            yield "n50", str(n50), number_rank(n50)

    def files(n: int) -> list[str]:
        return [f"/data/S{n:07}_R{mate}.fastq.gz" for mate in (1, 2)]

    numbers = range(count)
    database.load(
        "samples",
        ["id", "project_id", "name", "created_at", "updated_at"],
        ((row_id(n), project, f"S{n:07}", 0, 0) for n in numbers),
    )
    database.load(
        "sample_fields",
        ["sample_id", "key", "project_id", "value", "term", "rank", "updated_at"],
        ((row_id(n), key, project, f'"{value}"', value, rank, 0) for n in numbers for key, value, rank in fields(n)),
    )
    database.load("field_names", ["project_id", "folded", "key"], ((project, key, key) for key, _, _ in fields(1)))
    database.load(
        "sample_files",
        ["sample_id", "location", "real_path", "content", "size", "added_at"],
        ((row_id(n), path, path, path, 1, 0) for n in numbers for path in files(n)),
    )
    database.settle()


def add_changes(database: Database, project: str, samples: int, writes: int, fields: int) -> None:
    """Each write is a run's, over all samples, so that one sample's rows lie far apart."""
    database.load(
        "samples",
        ["id", "project_id", "name", "created_at", "updated_at"],
        ((row_id(n), project, f"S{n:07}", 0, 0) for n in range(samples)),
    )

    def row(write: int, n: int) -> tuple[object, ...]:
        items = [{"field": f"f{field}", "old": n + write - 1, "new": n + write} for field in range(fields)]
        subject = ("sample", row_id(n), f"S{n:07}")
        author = ("operator", "run", row_id(write))
        text = json.dumps(items, separators=(",", ":"))
        return (row_id(write * samples + n), row_id(write), project, *subject, write, *author, 0, text)

    columns = "id batch project_id subject subject_id subject_name at actor_name source run_id has_losses items"
    database.load("changes", columns.split(), (row(write, n) for write in range(writes) for n in range(samples)))
    database.settle()
