"""Work at two sizes. Ten times as much may take twelve times the time and memory."""

import base64
import http.client
import io
import json
import os
import statistics
import time
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

import rig
from large_work import probe_lab
from rig import Row

MOST_GROWTH = 12


def at_two_sizes(folder: Path, work: str, count: int, measure: Callable[[Path, int], tuple[float, float]]) -> Row:
    """`measure` gives seconds and MiB."""
    figures = []
    for size in (count // 10, count):
        (folder / str(size)).mkdir()
        figures.append(measure(folder / str(size), size))
    (few_seconds, few_memory), (seconds, memory) = figures
    slower, larger = seconds / few_seconds, memory / few_memory
    measured = f"{seconds:.1f} s, {memory:.0f} MiB; {slower:.1f}× and {larger:.1f}× those of a tenth"
    return Row(work, measured, "", f"{MOST_GROWTH}×, 400 MiB", max(slower, larger) <= MOST_GROWTH and memory <= 400)


def upload_one_by_one(folder: Path, count: int) -> tuple[float, float]:
    lab, _ = probe_lab(folder, "true")
    with lab.serve() as server:
        server.json("projects", {"name": "lab"})
        connection = http.client.HTTPConnection("127.0.0.1", server.port)

        def send(method: str, address: str, body: bytes, headers: dict[str, str]) -> str:
            connection.request(method, address, body, {"Tus-Resumable": "1.0.0", **headers})
            reply = connection.getresponse()
            if reply.read():
                raise RuntimeError(f"{method} {address}: {reply.status}")
            return reply.getheader("Location", "")

        start = time.perf_counter()
        for n in range(count):
            mate = n % 2 + 1
            reads = f"@M1:1:FLOWCELL:1:1101:{n // 2}:1 {mate}:N:0:ACGT\nACGT\n+\nIIII\n".encode()
            name = base64.b64encode(f"S{n // 2}_R{mate}.fastq".encode()).decode()
            announced = {"Upload-Length": str(len(reads)), "Upload-Metadata": f"project bGFi,filename {name}"}
            address = send("POST", "/api/v1/uploads", b"", announced)
            send("PATCH", address, reads, {"Upload-Offset": "0", "Content-Type": "application/offset+octet-stream"})
        seconds = time.perf_counter() - start
        if server.json("projects/lab")["sample_count"] != count // 2:
            raise RuntimeError("not every pair was imported")
        return seconds, server.mebibytes("VmHWM")


def zip_namesakes(folder: Path, count: int) -> tuple[float, float]:
    lab, _ = probe_lab(folder, "true")
    files = [folder / f"try{n}" / "contigs.fasta" for n in range(count)]
    for n, file in enumerate(files):
        file.parent.mkdir()
        file.write_text(f">{n}\nACGT\n")
    with lab.serve() as server:
        server.json("projects", {"name": "lab"})
        server.json("projects/lab/samples", {"name": "S1", "files": [str(file) for file in files]})
    with lab.serve() as server:
        times = []
        for _ in range(7):
            start = time.perf_counter()
            content = rig.fetch(server.port, "/api/v1/projects/lab/download")
            times.append(time.perf_counter() - start)
        if sum(name.endswith("contigs.fasta") for name in zipfile.ZipFile(io.BytesIO(content)).namelist()) != count:
            raise RuntimeError("the ZIP lacks files")
        return statistics.median(times), server.mebibytes("VmHWM")


def collect_files(folder: Path, count: int) -> tuple[float, float]:
    """Half of the files lie in one folder."""
    for n in range(count):
        place = folder / "out" / (f"S{n // 200:05}" if n % 2 else "all")
        if n % 200 < 2:
            place.mkdir(parents=True, exist_ok=True)
        os.close(os.open(place / f"part{n:07}.txt", os.O_CREAT))
    (folder / "sheet.csv").write_text("sample\nS1\n")
    lab, launch = probe_lab(folder, f"mv {folder}/out .")
    os.sync()
    seconds, memory, said = rig.timed(lab.command("--json", *launch, "--input", str(folder / "sheet.csv")))
    if json.loads(said)["output_count"] != count:
        raise RuntimeError("not every file was collected")
    return seconds, memory


def many_uploads(folder: Path) -> Iterator[Row]:
    yield at_two_sizes(folder, "5,000 uploads by plain tus", 5_000, upload_one_by_one)


def namesakes(folder: Path) -> Iterator[Row]:
    yield at_two_sizes(folder, "ZIP of 10,000 files of one name", 10_000, zip_namesakes)


def many_files(folder: Path) -> Iterator[Row]:
    yield at_two_sizes(folder, "Collect 1,000,000 files", 1_000_000, collect_files)
