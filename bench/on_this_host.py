"""Benchmarks of Nextflow runs on this host."""

import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import rig
from rig import Lab, Process, Row

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SHEET = EXAMPLES / "read-stats" / "samplesheet.csv"
TRACE_HEADER = "task_id hash native_id name status exit submit duration realtime %cpu peak_rss peak_vmem rchar wchar"


def seconds_of(command: list[str], folder: Path, env: dict[str, str]) -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, env=env, capture_output=True, check=True)
    return time.perf_counter() - start


def overhead(folder: Path) -> Iterator[Row]:
    env = {**os.environ, "PATH": f"{rig.NEXTFLOW}:{os.environ['PATH']}", "NXF_HOME": str(folder / "home")}
    source = shutil.copytree(EXAMPLES / "read-qc", folder / "read-qc")
    git = ["git", "-c", "user.name=pipeyard", "-c", "user.email=pipeyard@localhost"]
    for step in (["init", "--quiet", "-b", "main"], ["add", "."], ["commit", "--quiet", "--message", "read-qc"]):
        subprocess.run([*git, *step], cwd=source, check=True)
    (folder / "sheet.csv").write_text(SHEET.read_text().replace("reads/", f"{SHEET.parent}/reads/"))
    lab = Lab(folder, {"folder": (str(source), "main"), "repository": (f"file://{source}", "main")})

    for kind, code in (("folder", [str(source)]), ("repository", [f"file://{source}", "-r", "main"])):
        bare = [str(rig.NEXTFLOW / "nextflow"), "run", *code, "--input", "sheet.csv"]
        ours = lab.command("launch", kind, "--input", "sheet.csv")
        # The first round fetches the repository on both sides, and is left out.
        rounds = [(seconds_of(ours, folder, env), seconds_of(bare, folder, env)) for _ in range(12)][1:]
        our_seconds, bare_seconds = (statistics.median(side) for side in zip(*rounds, strict=True))
        more = statistics.median(one - other for one, other in rounds)
        measured, peer = f"{our_seconds:.1f} s ({more:+.2f} s)", f"`nextflow run`: {bare_seconds:.1f} s"
        yield Row(f"`launch` read-qc from a {kind}", measured, peer, "0.5 s more", more <= 0.5)


def write_tasks(run: Path, numbers: range) -> None:
    """Adds to a run's console and trace what Nextflow writes for these tasks."""
    with (run / "stdout").open("a") as console, (run / "trace").open("a") as trace:
        for n in numbers:
            digits = f"{n * 2654435761 % 2**32:08x}"
            short_hash, name = f"{digits[:2]}/{digits[2:]}", f"LAB:TYPING:STEP_{n % 40} (sample-{n // 40:05})"
            console.write(f"[{short_hash}] Submitted process > {name}\n")
            figures = "2026-01-01 00:00:00.000\t1m 5s\t1m 3s\t97.5%\t1.2 GB\t2.4 GB\t310.5 MB\t12.1 MB"
            trace.write(f"{n}\t{short_hash}\t{n}\t{name}\tCOMPLETED\t0\t{figures}\n")


def await_tasks(server: Process, run_id: str, count: int) -> None:
    deadline = time.monotonic() + 300
    while sum(each["completed"] for each in server.json(f"runs/{run_id}/tasks?limit=1")["processes"]) < count:
        if time.monotonic() > deadline:
            raise RuntimeError("not every task was read")
        time.sleep(0.2)


def polls_so_far(server: Process) -> int:
    metrics = rig.fetch(server.port, "/metrics").decode()
    return int(metrics.split("pipeyard_poll_lateness_seconds_count ")[1].split()[0])


def milliseconds_of_page(server: Process, path: str) -> float:
    def once() -> float:
        start = time.perf_counter()
        rig.fetch(server.port, path)
        return (time.perf_counter() - start) * 1000

    return statistics.median(once() for _ in range(5))


def tasks(folder: Path) -> Iterator[Row]:
    total, backlog, each_second = 100_000, 90_000, 250
    standin = folder / "bin" / "nextflow"
    standin.parent.mkdir()
    # It only waits: this process writes the lines.
    standin.write_text('#!/bin/sh\nwhile [ -d "$PWD" ]; do sleep 1; done\n')
    standin.chmod(0o755)
    lab = Lab(folder, {"read-qc": (str(EXAMPLES / "read-qc"), "1")})
    config = json.loads((folder / "pipelines.json").read_text())
    config["read-qc"]["engine"] = {"env": {"PATH": f"{standin.parent}:/usr/bin:/bin"}}
    (folder / "pipelines.json").write_text(json.dumps(config))

    with lab.serve() as server:
        rows = [{"sample": "a", "fastq_1": "/a.fastq"}]
        run_id = server.json("runs", {"pipeline": "read-qc", "rows": rows, "file_checks": False})["id"]
        while server.json(f"runs/{run_id}")["state"] != "running":
            time.sleep(0.1)
        run = folder / "data" / "local" / run_id
        (run / "trace").write_text(TRACE_HEADER.replace(" ", "\t") + "\n")
        (run / "work" / ".nextflow.log").write_text(f"Observer - Workflow started -- trace file: {run}/trace\n")
        memory_before = server.mebibytes("VmHWM")

        write_tasks(run, range(backlog))
        start = time.perf_counter()
        await_tasks(server, run_id, backlog)
        catching_up = time.perf_counter() - start

        cpu, polls = server.cpu_seconds(), polls_so_far(server)
        for first in range(backlog, total, each_second):
            write_tasks(run, range(first, first + each_second))
            time.sleep(1)
        await_tasks(server, run_id, total)
        each_poll = (server.cpu_seconds() - cpu) * 1000 / (polls_so_far(server) - polls)
        peak = server.mebibytes("VmHWM")
        pages = {"the page": "", "a state that none has": "?state=aborted", "a search": "?search=99999"}
        times = {what: milliseconds_of_page(server, f"/runs/{run_id}/tasks{query}") for what, query in pages.items()}
    more = peak - memory_before
    measured = f"{each_poll:.0f} ms a poll; {more:.0f} MiB, which takes the server to {peak:.0f} MiB"
    yield Row("A run of 100,000 tasks", measured, "", "50 ms a poll, 50 MiB", each_poll <= 50 and more <= 50)
    measured = ", ".join(f"{what} {taken:.0f} ms" for what, taken in times.items())
    yield Row("The table of those tasks", measured, "", "500 ms each", max(times.values()) <= 500)
    print(f"  {backlog:,} tasks at once took {catching_up:.1f} s", file=sys.stderr)
