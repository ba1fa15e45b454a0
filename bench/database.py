"""A lab's database, SQLite or PostgreSQL, for seeding it and looking into it."""

import csv
import json
import os
import sqlite3
import subprocess
import uuid
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, ClassVar


class Database:
    postgres: ClassVar[str | None] = None
    made: ClassVar[list[str]] = []

    def __init__(self, file: Path) -> None:
        self.file = file
        self.url = f"sqlite:{file}"
        if self.postgres is not None:
            name = f"bench_{uuid.uuid4().hex}"
            psql(f"{self.postgres}/postgres", f"CREATE DATABASE {name}")
            self.made.append(name)
            self.url = f"{self.postgres}/{name}"

    def run(self, statement: str) -> None:
        if self.postgres is not None:
            psql(self.url, statement)
            return
        with closing(sqlite3.connect(self.file, timeout=60)) as db, db:
            db.execute("PRAGMA foreign_keys = ON")
            db.execute(statement)

    def first_row(self, query: str) -> dict[str, Any]:
        if self.postgres is not None:
            return dict(json.loads(psql(self.url, f"SELECT row_to_json(found) FROM ({query}) found LIMIT 1")))
        with closing(sqlite3.connect(self.file)) as db:
            db.row_factory = sqlite3.Row
            return dict(db.execute(query).fetchone())

    def count(self, rows: str) -> int:
        return int(self.first_row(f"SELECT COUNT(*) AS total FROM {rows}")["total"])

    def load(self, table: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        target = f"{table} ({', '.join(columns)})"
        if self.postgres is None:
            with closing(sqlite3.connect(self.file)) as db, db:
                db.execute("PRAGMA cache_size = -500000")
                db.executemany(f"INSERT INTO {target} VALUES ({', '.join('?' for _ in columns)})", rows)
            return
        command = ["psql", self.url, "--quiet", "--command", f"COPY {target} FROM STDIN WITH (FORMAT csv)"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as copy:
            if copy.stdin is not None:
                csv.writer(copy.stdin).writerows(rows)
        if copy.returncode != 0:
            raise RuntimeError(f"cannot load {table}")

    def load_maps(self, table: str, rows: Iterable[Mapping[str, object]], columns: Sequence[str]) -> None:
        self.load(table, columns, ([row[column] for column in columns] for row in rows))

    def settle(self) -> None:
        """What PostgreSQL does by itself some minutes after a large load."""
        if self.postgres is not None:
            self.run("VACUUM ANALYZE")
            self.run("CHECKPOINT")


def psql(url: str, statement: str) -> str:
    command = ["psql", url, "--quiet", "--tuples-only", "--no-align", "--command", statement]
    return subprocess.check_output(command, text=True)


@contextmanager
def on_postgres() -> Iterator[None]:
    """Within the block, each new lab gets a database on the server that `scripts/with-services` has started."""
    server = Database.postgres = os.environ["TEST_POSTGRES"]
    try:
        yield
    finally:
        Database.postgres = None
        while Database.made:
            psql(f"{server}/postgres", f"DROP DATABASE {Database.made.pop()} WITH (FORCE)")
