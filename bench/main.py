"""The benchmarks. `scripts/bench` runs them; docs/performance.md describes each."""

import json
import os
import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import database
import growth
import large_work
import on_this_host
import rig
import seed
import xlsx
from rig import Lab, Process, Row

LAUNCH = {
    "pipeline": "rnaseq",
    "rows": [{"sample": "a", "fastq_1": "s3://lab/a.fastq.gz", "strandedness": "auto"}],
    "file_checks": False,
}


def write_sheet(folder: Path, rows: int) -> str:
    path = folder / f"{rows}.csv"
    with path.open("w") as sheet:
        sheet.write("sample,fastq_1,fastq_2,strandedness\n")
        for n in range(rows):
            reads = f"/data/run{n // 96}/S{n:07}_S{n % 96}_L001"
            sheet.write(f"S{n:07},{reads}_R1_001.fastq.gz,{reads}_R2_001.fastq.gz,auto\n")
    return str(path)


def schema(folder: Path) -> Iterator[Row]:
    path = "/api/v1/pipelines/rnaseq/versions/3.24.0/schema"
    with Lab.of_rnaseq(folder).serve() as server, rig.nginx(folder, f"root {folder};") as nginx:
        (folder / "schema.json").write_bytes(rig.fetch(server.port, path))
        rounds = [(rig.wrk(server.port, path)[1], rig.wrk(nginx.port, "/schema.json")[1]) for _ in range(3)]
    ours, peer = (statistics.median(rates) for rates in zip(*rounds, strict=True))
    measured = f"{ours:,.0f}/s ({ours / peer:.2f}×)"
    yield Row("Serve rnaseq 3.24.0's schema", measured, f"nginx: {peer:,.0f}/s", "0.7× nginx", ours >= 0.7 * peer)


def validate(folder: Path) -> Iterator[Row]:
    def ours(rows: int, as_workbook: bool = False) -> tuple[float, float]:
        sheet = write_sheet(folder, rows)
        if as_workbook:
            sheet = str(xlsx.convert(Path(sheet)))
        command = Lab.of_rnaseq(folder).command("validate", "rnaseq", "--json", "--no-file-checks", "--input", sheet)
        seconds, memory, report = sorted(rig.timed(command) for _ in range(5))[2]
        if json.loads(report)["sample_count"] != rows:
            raise RuntimeError("not every row was read")
        return seconds, memory

    (seconds, memory), (large_seconds, large_memory) = ours(100_000), ours(1_000_000)
    script, sheet_schema = Path(__file__).with_name("peer_validate.py"), rig.RNASEQ / "assets" / "schema_input.json"
    peer = [sys.executable, str(script), str(sheet_schema), str(folder / "100000.csv")]
    peer_seconds, peer_memory, _ = sorted(rig.timed(peer) for _ in range(3))[1]
    yield Row(
        "`validate` 100,000 rows",
        f"{seconds:.2f} s ({peer_seconds / seconds:.1f}× faster), {memory:.0f} MiB",
        f"Python jsonschema: {peer_seconds:.1f} s, {peer_memory:.0f} MiB",
        "15× faster, no more memory",
        seconds * 15 <= peer_seconds and memory <= peer_memory,
    )
    measured = f"{large_seconds:.2f} s ({large_seconds / seconds:.1f}× the time), {large_memory:.0f} MiB"
    yield Row("`validate` 1,000,000 rows", measured, "", "linear (at most 12×)", large_seconds <= 12 * seconds)
    book_seconds, book_memory = ours(100_000, as_workbook=True)
    measured = f"{book_seconds:.2f} s ({book_seconds / seconds:.1f}× the CSV's time), {book_memory:.0f} MiB"
    yield Row("XLSX of 100,000 rows", measured, "", "3× the CSV's time", book_seconds <= 3 * seconds)


def require_usable(listing: bytes, count: int) -> None:
    if sum(item["status"] != "unavailable" for item in json.loads(listing)["items"]) != count:
        raise RuntimeError("not every version is usable")


def sync(folder: Path) -> Iterator[Row]:
    latency, concurrency, versions = 0.05, 8, 500
    trees = sorted(rig.CORPUS.glob("*/*/*"))
    for n in range(versions):
        (folder / "github" / "lab" / f"p{n}").mkdir(parents=True)
        (folder / "github" / "lab" / f"p{n}" / "1.0").symlink_to(trees[n % len(trees)])
    lab = Lab(folder, {f"p{n}": (f"https://github.com/lab/p{n}", "1.0") for n in range(versions)})
    with rig.github_standin(folder / "github", latency) as github:
        command = lab.command("pipelines", "--json", github=f"http://127.0.0.1:{github.port}")
        seconds, _, listing = rig.timed(command)
        require_usable(listing, versions)
        first = json.loads(rig.fetch(github.port, "/_requests"))["requests"]
        require_usable(rig.timed(command)[2], versions)
        again = json.loads(rig.fetch(github.port, "/_requests"))["requests"] - first

    def time_to_ready() -> float:
        start = time.perf_counter()
        with lab.serve() as server:
            rig.fetch(server.port, "/readyz")
            listing = rig.fetch(server.port, "/api/v1/pipelines")
            rig.fetch(server.port, "/api/v1/pipelines/p499/versions/1.0/schema")
            taken = time.perf_counter() - start
        require_usable(listing, versions)
        return taken

    ready, limit = statistics.median(time_to_ready() for _ in range(5)), first * latency / concurrency
    yield Row("Ready to serve, 500 versions, GitHub down", f"{ready * 1000:.0f} ms", "", "300 ms", ready <= 0.3)
    measured, peer = f"{seconds:.1f} s ({seconds / limit:.2f}×)", f"{first:,} requests × 50 ms ÷ 8 = {limit:.1f} s"
    yield Row("First sync, 500 versions", measured, peer, "1.3× the limit", seconds <= 1.3 * limit)
    yield Row("Unchanged re-sync", f"{again} requests", "", "one a version", again <= versions)


def one_running_run(lab: Lab, wes: list[str]) -> None:
    with lab.serve(*wes) as server:
        run = server.json("runs", LAUNCH)
        while server.json(f"runs/{run['id']}")["state"] != "running":
            time.sleep(0.1)


def poll(folder: Path, count: int) -> Row:
    interval, window = 30, 60
    folder.mkdir()
    lab = Lab.of_rnaseq(folder)
    with rig.stub_wes(folder) as wes:
        one_running_run(lab, wes)
        start = time.time() + 5 + count / 5_000

        def spread(n: int, progress: dict[str, object]) -> dict[str, object]:
            # Neighbours in the table are not neighbours in time, as after weeks of launches.
            due = round((start + (n * 7919 % count) * interval / count) * 1000)
            return {"wake_at": due, "progress": json.dumps({**progress, "due_at": due, "engine_run_id": str(due)})}

        seed.copy_runs(lab.database, count, spread)
        with lab.serve(*wes) as server:
            time.sleep(start - time.time())
            cpu = server.cpu_seconds()
            time.sleep(window)
            cores, memory = (server.cpu_seconds() - cpu) / window, server.mebibytes("VmHWM")
        time.sleep(1.5)
    # Each run's id on the stub is its first due time, so the stub's own log shows how late each poll came.
    polls = [line.split() for line in (folder / "polls.log").read_text().splitlines()]
    lateness = [(float(at) - int(uri.split("/")[2]) / 1000) % interval for at, uri in polls if float(at) >= start]
    p99, rate = rig.percentile(lateness, 0.99), len(lateness) / window
    measured = f"p99 lateness {p99:.2f} s, {memory:.0f} MiB, {cores:.2f} cores, {rate:,.0f} polls/s"
    holds = p99 <= 1 and memory <= 200 and rate >= 0.98 * count / interval
    return Row(f"{count:,} active runs", measured, f"{count / interval:,.0f} polls/s", "1 s, 200 MiB", holds)


def polling(folder: Path) -> Iterator[Row]:
    yield from (poll(folder / str(count), count) for count in (100_000, 10_000))


def launches(folder: Path) -> Iterator[Row]:
    lab = Lab.of_rnaseq(folder)
    (folder / "post.lua").write_text(f"wrk.method = 'POST'\nwrk.body = [[{json.dumps(LAUNCH)}]]\n")
    with rig.stub_wes(folder) as wes:
        with lab.serve(*wes) as server:
            accepted, rate = rig.wrk(server.port, "/api/v1/runs", "--script", str(folder / "post.lua"))
        if lab.database.count("runs") < accepted:
            raise RuntimeError("an accepted launch did not survive kill -9")
        yield Row("Accept launches durably", f"{rate:,.0f}/s", "", "500/s", rate >= 500)
        sheet = write_sheet(folder, 50_000)
        seconds, _, _ = rig.timed(lab.command("launch", "rnaseq", "--detach", "--no-file-checks", "-i", sheet, *wes))
        yield Row("One launch of 50,000 samples", f"{seconds:.2f} s", "", "2 s", seconds <= 2)


def slowest(server: Process, queries: list[Callable[[int], str]], repeats: int) -> float:
    """The worst of the queries' p99s, in milliseconds."""
    numbers = random.Random(1)

    def milliseconds(path: str) -> float:
        start = time.perf_counter()
        page = rig.fetch(server.port, f"/api/v1/{path}")
        taken = (time.perf_counter() - start) * 1000
        if json.loads(page).get("items") == []:
            raise RuntimeError(f"{path} found nothing")
        return taken

    def p99(query: Callable[[int], str]) -> float:
        worst = rig.percentile([milliseconds(query(numbers.randrange(20_000, 999_000))) for _ in range(repeats)], 0.99)
        print(f"  {worst:8.1f} ms  {query(123_456)}", file=sys.stderr)
        return worst

    return max(p99(query) for query in queries)


def first_page(server: Process, among: str) -> Row:
    def once() -> float:
        start = time.perf_counter()
        rig.fetch(server.port, "/")
        return (time.perf_counter() - start) * 1000

    median = statistics.median(once() for _ in range(9))
    return Row(f"The first page, with 1,000,000 {among}", f"{median:.0f} ms", "", "500 ms", median <= 500)


def run_lists(folder: Path) -> Iterator[Row]:
    lab, count = Lab.of_rnaseq(folder), 1_000_000
    with rig.stub_wes(folder) as wes:
        one_running_run(lab, wes)
    with lab.serve() as server:
        projects = [server.json("projects", {"name": f"p{n}"})["id"] for n in range(20)]

    def ended(n: int, progress: dict[str, object]) -> dict[str, object]:
        state = "error" if n % 97 == 0 else "canceled" if n % 1009 == 0 else "completed"
        return {
            "project_id": projects[n % 20],
            "pipeline": f"pipeline{n % 7}",
            "name": seed.run_name(n),
            "launched_by": f"user{n % 53}",
            "created_at": round(seed.launched_at(n).timestamp() * 1000),
            "waiting_since": None if n % 5000 else 1,
            "wake_at": None,
            "ended_at": 1,
            "state": state,
            "progress": json.dumps({**progress, "state": state}),
        }

    seed.copy_runs(lab.database, count, ended)
    seed.index_runs(lab.database, count)
    with lab.serve() as server:
        runs: list[Callable[[int], str]] = [
            lambda n: f"runs?cursor={seed.row_id(n)}",
            lambda n: f"runs?state=error,canceled&cursor={seed.row_id(n)}",
            lambda n: f"runs?pipeline=pipeline{n % 7}&state=canceled",
            lambda n: f"runs?project=p{n % 20}&state=error",
            lambda n: f"runs?project=p{n % 20}&pipeline=pipeline{n % 7}&state=canceled",
        ]
        worst = slowest(server, runs, 300)
        yield Row("List and filter 1,000,000 runs", f"p99 {worst:.1f} ms", "", "20 ms", worst <= 20)
        searches: list[Callable[[int], str]] = [
            lambda n: f"runs?search={n:07}",
            lambda n: f"runs?search=plate+{n // 100:05}",
            lambda n: f"runs?search=lister&cursor={seed.row_id(n)}",
        ]
        worst = slowest(server, searches, 300)
        yield Row("Search their names", f"p99 {worst:.1f} ms", "", "20 ms", worst <= 20)
        yield first_page(server, "runs")
        others: list[Callable[[int], str]] = [
            lambda n: f"runs?sample=S{n}b",
            lambda n: f"runs?sample=NTC&project=p{n % 20}",
            lambda n: f"runs?by=user{n % 53}&cursor={seed.row_id(n)}",
            lambda n: f"runs?since={seed.launched_at(n).date()}",
            lambda n: f"runs?since={seed.launched_at(n):%Y-%m}&until={seed.launched_at(n).date()}&by=user{n % 53}",
            lambda n: f"runs?until={seed.launched_at(n).date()}&state=error",
            lambda n: f"runs?waiting=true&cursor={seed.row_id(n)}",
            lambda n: f"runs?label=cluster{n % 1000}",
            lambda n: f"runs?label=backfill&pipeline=pipeline{n % 7}",
            lambda n: f"runs/{seed.row_id(n)[-9:]}",
        ]
        worst = slowest(server, others, 300)
        work = "Find them by sample, launcher, time, wait, label or an id's end"
        yield Row(work, f"p99 {worst:.1f} ms", "", "20 ms", worst <= 20)


def sample_lists(folder: Path) -> Iterator[Row]:
    lab = Lab.of_rnaseq(folder)
    with lab.serve() as server:
        project = server.json("projects", {"name": "p0"})["id"]
    seed.add_samples(lab.database, project, 1_000_000)
    # The next start works out the texts to search and the sets of fields, as after an upgrade.
    lab.json("projects", "list")
    lab.database.settle()
    samples = "projects/p0/samples"
    with lab.serve() as server:
        filters: list[Callable[[int], str]] = [
            lambda n: f"{samples}?cursor={seed.row_id(n)}",
            lambda n: f"{samples}?where=province=P{n % 13}&cursor={seed.row_id(n)}",
            lambda n: f"{samples}?where=accession=SRR{n:08}",
            lambda n: f"{samples}?where=province=P{n % 13}&where=st=ST{n % 5000}",
            lambda n: f"{samples}?name=S{n // 100:05}",
        ]
        worst = slowest(server, filters, 300)
        yield Row("List and filter 1,000,000 samples", f"p99 {worst:.1f} ms", "", "20 ms", worst <= 20)
        ranges: list[Callable[[int], str]] = [
            lambda n: f"{samples}?where=n50%3E{n % 890_000}",
            lambda n: f"{samples}?where=collected%3E%3D{seed.collected(n)}",
            lambda n: f"{samples}?where=province!%3DP{n % 13}&where=n50%3C{n}",
            lambda n: f"{samples}?where=st+in+ST{n % 5000},ST{n % 4999}",
            lambda n: f"{samples}?where=accession~r{n:08}",
            lambda n: f"{samples}?where=n50+missing&cursor={seed.row_id(n - 20_000)}",
            lambda n: f"{samples}?where=collected+present&where=province=P{n % 13}",
            lambda n: f"{samples}?sort=-n50&where=province=P{n % 13}",
            lambda n: f"{samples}?sort=collected&where=st=ST{n % 5000}",
        ]
        worst = slowest(server, ranges, 200)
        yield Row("Compare and sort 1,000,000 samples", f"p99 {worst:.1f} ms", "", "50 ms", worst <= 50)
        lab.database.run("UPDATE samples SET stale = '[]' WHERE name LIKE '%0000'")
        lab.database.settle()
        worst = slowest(server, [lambda _: f"{samples}?where=@stale+present&total=true"], 200)
        yield Row("`@stale present`, for 100 of them", f"p99 {worst:.1f} ms", "", "50 ms", worst <= 50)
        for n in range(96):
            server.json(samples, {"name": f"new{n}"})
        worst = slowest(server, [lambda _: f"{samples}?where=province+missing&total=true"], 200)
        yield Row(
            "`missing`, for a field that only the newest 96 lack", f"p99 {worst:.1f} ms", "", "50 ms", worst <= 50
        )
        searches: list[Callable[[int], str]] = [
            lambda n: f"{samples}?q=rr{n:08}",
            lambda n: f"{samples}?q=S{n:07}",
            lambda n: f"{samples}?q=st{1000 + n % 4000}",
            lambda n: f"{samples}?q=p1{n % 3}",
        ]
        worst = slowest(server, searches, 100)
        yield Row("Free-text search among 1,000,000 samples", f"p99 {worst:.1f} ms", "", "50 ms", worst <= 50)
        yield first_page(server, "samples")


def history(folder: Path) -> Iterator[Row]:
    lab = Lab.of_rnaseq(folder)
    project = lab.json("projects", "create", "p0")["id"]
    seed.add_changes(lab.database, project, samples=100_000, writes=10, fields=10)
    with lab.serve() as server:
        of_sample: list[Callable[[int], str]] = [
            lambda n: f"projects/p0/history?sample=S{n % 100_000:07}",
            lambda n: f"projects/p0/history?sample={seed.row_id(n % 100_000)}&field=f{n % 10}",
            lambda n: f"projects/p0/history?sample=S{n % 100_000:07}&limit=1000",
        ]
        if len(server.json(of_sample[2](1))["items"]) != 100:
            raise RuntimeError("a sample's history is not whole")
        worst = slowest(server, of_sample, 300)
    yield Row("A sample's history among 10,000,000 changes", f"p99 {worst:.1f} ms", "", "50 ms", worst <= 50)


def idle(folder: Path) -> Iterator[Row]:
    names = {"phac-nml/iridanextexample": "1.0.4", "phac-nml/fastmatchirida": "0.4.1", "nf-core/demo": "1.0.1"}
    lab = Lab(folder, {name: (f"https://github.com/{name}", version) for name, version in names.items()})
    with rig.github_standin(rig.CORPUS, 0) as github, lab.serve(github=f"http://127.0.0.1:{github.port}") as server:
        require_usable(rig.fetch(server.port, "/api/v1/pipelines"), len(names))
        time.sleep(5)
        cpu = server.cpu_seconds()
        time.sleep(30)
        share, memory = (server.cpu_seconds() - cpu) / 30, server.mebibytes("VmRSS")
        measured = f"{memory:.1f} MiB ({server.mebibytes('RssAnon'):.1f} not the program file), {share:.1%} of a core"
    yield Row("Idle server", measured, "", "no busy polling", share < 0.01)


Benchmark = Callable[[Path], Iterator[Row]]
ON_BOTH_DATABASES: list[Benchmark] = [
    *(sync, polling, launches, run_lists, sample_lists, history, large_work.imports),
    *(large_work.collect, large_work.schedule, large_work.references, large_work.irida_next),
    *(large_work.patch, large_work.results, on_this_host.tasks),
    *(growth.many_uploads, growth.many_files),
]
ON_SQLITE: list[Benchmark] = [
    *(schema, validate, large_work.reads, large_work.whole_reads, large_work.archive, large_work.upload),
    *(growth.namesakes, on_this_host.overhead, idle),
]


def measure(benchmark: Benchmark) -> list[Row]:
    # Beside the binary, since /tmp may be in memory, where nothing is durable.
    with tempfile.TemporaryDirectory(dir=Path(rig.BINARY).parent) as folder:
        return list(benchmark(Path(folder)))


def verdict(on_sqlite: Row, on_postgres: Row) -> str:
    if on_sqlite.holds == on_postgres.holds:
        return "yes" if on_sqlite.holds else "no"
    return "on SQLite" if on_sqlite.holds else "on PostgreSQL"


def main() -> None:
    model = next(line for line in Path("/proc/cpuinfo").read_text().splitlines() if line.startswith("model name"))
    print(f"{os.cpu_count()} cores of {model.split(': ')[1]}\n")
    print("| Work | On SQLite | On PostgreSQL | Peer or limit | Target | Holds |\n|---|---|---|---|---|---|")
    for benchmark in ON_BOTH_DATABASES + ON_SQLITE:
        if len(sys.argv) > 1 and benchmark.__name__ not in sys.argv:
            continue
        rows = measure(benchmark)
        others = [replace(row, measured="") for row in rows]
        if benchmark in ON_BOTH_DATABASES:
            with database.on_postgres():
                others = measure(benchmark)
        for row, other in zip(rows, others, strict=True):
            cells = [row.work, row.measured, other.measured, row.peer, row.target, verdict(row, other)]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
