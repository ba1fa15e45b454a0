"""Benchmarks of single pieces of work that are large, such as a collection, an archive or an upload."""

import gzip
import json
import os
import random
import subprocess
import time
import urllib.request
import zipfile
from collections.abc import Iterator
from pathlib import Path

import rig
from rig import Lab, Row

PROBE = rig.REPOSITORY / "tests" / "fixtures" / "pipelines" / "probe"
READ_STATS = rig.REPOSITORY / "examples" / "read-stats"


def probe_lab(folder: Path, script: str) -> tuple[Lab, list[str]]:
    """A lab, and the arguments that launch `script` inside a run's outdir."""
    (folder / "script.sh").write_text(script)
    return Lab(folder, {"probe": (str(PROBE), "1")}, "probe.sh"), [
        "launch",
        "probe",
        "-p",
        f"script={folder}/script.sh",
    ]


def typing_results(numbers: random.Random) -> dict[str, object]:
    return {
        "species": numbers.choice(["Salmonella enterica", "Escherichia coli", "Listeria monocytogenes"]),
        "qc": numbers.choice(["PASS"] * 9 + ["FAIL"]),
        "st": numbers.randrange(5000),
        "cluster": f"{numbers.randrange(50)}.{numbers.randrange(20)}.{numbers.randrange(9)}",
        "contigs": numbers.randrange(20, 400),
        "n50": numbers.randrange(20_000, 900_000),
        "length": numbers.randrange(2_800_000, 5_500_000),
        "reads": numbers.randrange(500_000, 6_000_000),
        "coverage": round(numbers.uniform(20, 200), 1),
        "gc": round(numbers.uniform(37, 53), 2),
    }


def import_seconds(folder: Path, count: int) -> float:
    folder.mkdir()
    (folder / "samples.csv").write_text("\n".join(["sample,province", *(f"S{n:07},P{n % 13}" for n in range(count))]))
    lab = Lab.of_rnaseq(folder)
    lab.json("projects", "create", "lab")
    return rig.timed(lab.command("samples", "import", "lab", str(folder / "samples.csv")))[0]


def imports(folder: Path) -> Iterator[Row]:
    quarter, whole = (import_seconds(folder / str(count), count) for count in (25_000, 100_000))
    measured = f"{whole:.1f} s; {whole / quarter:.1f}× the time of a quarter as many"
    yield Row("Import 100,000 samples into a new database", measured, "", "linear (at most 6×)", whole <= 6 * quarter)


def collect(folder: Path) -> Iterator[Row]:
    count, numbers = 100_000, random.Random(1)
    names = [f"S{n:07}" for n in range(count)]
    manifest = {"metadata": {"samples": {name: typing_results(numbers) for name in names}}}
    (folder / "manifest.gz").write_bytes(gzip.compress(json.dumps(manifest).encode(), 1))
    (folder / "samples.csv").write_text("\n".join(["sample", *names]))
    script = f"until [ -e {folder}/go ]; do sleep 0.05; done; cp {folder}/manifest.gz iridanext.output.json.gz"
    lab, launch = probe_lab(folder, script)
    for project in ("lab", "other"):
        lab.json("projects", "create", project)
    lab.json("samples", "import", "lab", str(folder / "samples.csv"))
    lab.json(*launch, "--detach", "--project", "lab", "--update-samples")
    lab.database.settle()
    waits: list[float] = []
    with lab.serve() as server:
        (folder / "go").touch()
        start = time.perf_counter()
        while not server.json("runs?state=completed")["items"]:
            before = time.perf_counter()
            server.json("projects/other/samples", {"name": f"S{len(waits)}"})
            waits.append(time.perf_counter() - before)
            time.sleep(0.1)
        seconds, memory, wait = time.perf_counter() - start, server.mebibytes("VmHWM"), max(waits)
    if lab.database.count("sample_fields") != count * 10:
        raise RuntimeError("not every field was written")
    if lab.database.count("changes WHERE source = 'run'") != count:
        raise RuntimeError("not every sample's results are in the history")
    measured = f"{seconds:.1f} s, {memory:.0f} MiB; other writes wait at most {wait:.2f} s"
    holds = seconds <= (30 if lab.database.postgres else 20) and memory <= 400 and wait < 1
    target = "20 s, or 30 s on PostgreSQL; 400 MiB; 1 s"
    yield Row("Collect 100,000 samples with ten fields each", measured, "", target, holds)


def schedule_seconds(folder: Path, count: int) -> float:
    (folder / "reads").mkdir(parents=True)
    for name in [*(f"S{n:07}" for n in range(count)), "gone"]:
        for mate in (1, 2):
            (folder / "reads" / f"{name}_R{mate}.fastq").write_text("@r\nA\n+\nI\n")
    lab = Lab(folder, {"read-stats": (str(READ_STATS), "1")})
    lab.json("projects", "create", "lab")
    lab.json("samples", "import", "lab", str(folder / "reads"))
    # One sample is refused, so the batch is planned again without it.
    (folder / "reads" / "gone_R1.fastq").unlink()
    lab.json("users", "add", "member", "--role", "member")
    lab.json("projects", "add-member", "lab", "member")
    token = lab.json("tokens", "create", "member")["token"]
    lab.database.settle()
    with rig.stub_wes(folder) as wes, lab.serve(*wes, "--data-root", str(folder / "reads")) as server:
        as_member = ["--server", f"http://127.0.0.1:{server.port}", "--token", token]
        lab.json(*as_member, "automations", "add", "read-stats", "--project", "lab", "--cron", "@yearly")
        time.sleep(1.5)
        cpu = server.cpu_seconds()
        lab.database.run("UPDATE automations SET next_fire_at = 1, wake_at = 1")
        while lab.database.count("runs WHERE state = 'running'") == 0:
            time.sleep(0.2)
        if lab.database.count(f"runs WHERE sample_count = {count}") != 1:
            raise RuntimeError("the run has other samples than the sound ones")
        return server.cpu_seconds() - cpu


def schedule(folder: Path) -> Iterator[Row]:
    seconds, fourfold = (schedule_seconds(folder / str(count), count) for count in (10_000, 40_000))
    measured = f"{seconds:.2f} s of CPU; {fourfold / seconds:.1f}× for four times as many"
    holds = seconds <= 2 and fourfold <= 6 * seconds
    yield Row("A member's schedule over 10,000 samples", measured, "", "2 s, linear", holds)


def references(folder: Path) -> Iterator[Row]:
    count = 100_000
    (folder / "profiles").mkdir(parents=True)
    for n in range(count + 1):
        (folder / "profiles" / f"S{n:07}.mlst.json").write_text(f'{{"S{n}": {{"locus": "{n}"}}}}')
    known = "".join(f"S{n:07},1.{n % 100 + 1}.{n}\n" for n in range(1, count + 1))
    (folder / "known.csv").write_text(f"sample,genomic_address_name\nS0000000,\n{known}")
    lab = Lab(folder, {"addresses": (str(READ_STATS.with_name("addresses")), "1")})
    lab.json("projects", "create", "lab")
    for source in ("known.csv", "profiles"):
        lab.json("samples", "import", "lab", str(folder / source))
    lab.database.settle()
    flags = ["--where", "genomic_address_name missing", "--reference-where", "genomic_address_name present"]
    command = lab.command("--json", "validate", "addresses", "--project", "lab", *flags)
    seconds, mebibytes, printed = sorted(rig.timed(command) for _ in range(3))[1]
    if json.loads(printed)["references"]["count"] != count:
        raise RuntimeError("some references were left out")
    measured = f"{seconds:.1f} s, {mebibytes:.0f} MiB"
    yield Row("Fill and check 100,000 references", measured, "", "5 s, 300 MiB", seconds <= 5 and mebibytes <= 300)


def irida_next(folder: Path) -> Iterator[Row]:
    count, project, samples = 50_000, "INXT_PRJ_AAAAAAAAAA", []
    rows = ["SAMPLE PUID,SAMPLE NAME,PROJECT PUID," + ",".join(f"FIELD_{n}" for n in range(10))]
    with zipfile.ZipFile(folder / "export.zip", "w") as archive:
        for n in range(count):
            sample, attachment, files = f"INXT_SAM_{n:010}", f"INXT_ATT_{n:010}", []
            for mate, direction in ((1, "forward"), (2, "reverse")):
                name = f"S{n}_R{mate}.fastq"
                archive.writestr(f"{project}/{sample}/{attachment}/{name}", f"@r{n}/{mate}\nACGT\n+\nIIII\n")
                files.append({"name": name, "metadata": {"format": "fastq", "direction": direction}})
            held = [{"name": attachment, "children": files}]
            samples.append({"name": sample, "irida-next-name": f"S{n}", "children": held})
            rows.append(f"{sample},S{n},{project}," + ",".join(f"value {n % (7 + k)}" for k in range(10)))
        projects = [{"name": project, "irida-next-name": "lab", "children": samples}]
        archive.writestr("manifest.json", json.dumps({"type": "Samples Export", "children": projects}))
    (folder / "list.csv").write_text("\n".join(rows))
    copying = rig.timed(["unzip", "-q", str(folder / "export.zip"), "-d", str(folder / "unpacked")])[0]
    for export, allowance in (("unpacked", 0.0), ("export.zip", copying)):
        (folder / f"{export}-lab").mkdir()
        lab = Lab(folder / f"{export}-lab", {"read-stats": (str(READ_STATS), "1")})
        arguments = ["import", "irida-next", str(folder / export), "--line-list", str(folder / "list.csv")]
        seconds, mebibytes, printed = rig.timed(lab.command("--json", *arguments))
        if json.loads(printed)["projects"][0]["files"]["held"] != 2 * count:
            raise RuntimeError("some files were not imported")
        name = f"Import 50,000 samples from IRIDA Next, {'as a ZIP' if allowance else 'unpacked'}"
        beside = f"unzip: {copying:.0f} s" if allowance else ""
        holds = seconds - allowance <= 60 and mebibytes <= 400
        yield Row(name, f"{seconds:.0f} s, {mebibytes:.0f} MiB", beside, "60 s beside the copying, 400 MiB", holds)


def patch(folder: Path) -> Iterator[Row]:
    lab = Lab.of_rnaseq(folder)
    lab.json("projects", "create", "lab")
    with lab.serve() as server:

        def seconds_for(count: int, name: str) -> float:
            server.json("projects/lab/samples", {"name": name})
            start = time.perf_counter()
            for value, expected in ((1, count), (2, count), (None, 0)):
                change = json.dumps({"metadata": {f"f{n}": value for n in range(count)}}, separators=(",", ":"))
                saved = rig.fetch(server.port, f"/api/v1/projects/lab/samples/{name}", change.encode(), "PATCH")
                if len(json.loads(saved)["metadata"]) != expected:
                    raise RuntimeError("the patch was not applied")
            return (time.perf_counter() - start) / 3

        quarter, whole = (sorted(seconds_for(n, f"S{n}-{each}") for each in range(3))[1] for n in (15_000, 60_000))
    measured = f"{whole:.2f} s; {whole / quarter:.1f}× the time of a quarter as many"
    yield Row("PATCH of 60,000 metadata fields", measured, "", "linear (at most 6×)", whole <= 6 * quarter)


def results(folder: Path) -> Iterator[Row]:
    for n in range(100_000):
        sample = folder / "out" / f"step{n % 10}" / f"S{n // 100:04}"
        sample.mkdir(parents=True, exist_ok=True)
        (sample / f"part{n:06}.txt").write_text("done\n")
    (folder / "sheet.csv").write_text("sample\nS1\n")
    lab, launch = probe_lab(folder, f"mv {folder}/out/* .")
    page = f"/runs/{lab.json(*launch, '--input', str(folder / 'sheet.csv'))['id']}"
    lab.database.settle()

    def milliseconds(port: int, address: str, expected: str) -> float:
        start = time.perf_counter()
        if expected.encode() not in rig.fetch(port, address):
            raise RuntimeError(f"{address} lacks {expected}")
        return (time.perf_counter() - start) * 1000

    views = [(page, "step9/"), (f"{page}/results?folder=step3/", "S0199/"), (f"{page}/results?q=099999", "part099999")]
    with lab.serve() as server:
        whole, branch, search = (sorted(milliseconds(server.port, *view) for _ in range(5))[2] for view in views)
    measured = f"the page {whole:.0f} ms, a folder {branch:.0f} ms, a search {search:.0f} ms"
    yield Row("Browse 100,000 result files", measured, "", "500 ms each", max(whole, branch, search) <= 500)


def reads(folder: Path) -> Iterator[Row]:
    count, numbers = 1_000, random.Random(1)
    bases = ["".join(numbers.choices("ACGT", k=150)) for _ in range(500)]
    qualities = ["".join(numbers.choices("FFFF:,#", k=150)) for _ in range(500)]
    rows = ["sample,fastq_1,fastq_2"]
    for n in range(count):
        for mate in (1, 2):
            header = f"@A01:7:HFLOWCELL:1:1101:{n}:{{}} {mate}:N:0:ACGTACGT"
            records = (f"{header.format(at)}\n{bases[at]}\n+\n{qualities[at]}\n" for at in range(len(bases)))
            (folder / f"S{n}_R{mate}.fastq.gz").write_bytes(gzip.compress("".join(records).encode(), 1))
        rows.append(f"S{n},S{n}_R1.fastq.gz,S{n}_R2.fastq.gz")
    rows[-1] = f"S{count - 1},S{count - 1}_R2.fastq.gz,S{count - 1}_R1.fastq.gz"
    (folder / "sheet.csv").write_text("\n".join(rows))
    lab = Lab(folder, {"read-stats": (str(READ_STATS), "1")})
    command = lab.command("validate", "read-stats", "--json", "--allow=swapped-mates", f"--input={folder}/sheet.csv")
    seconds, _, report = sorted(rig.timed(command) for _ in range(5))[2]
    if [(warning["rule"], warning["row"]) for warning in json.loads(report)["warnings"]] != [("swapped-mates", count)]:
        raise RuntimeError("the swapped pair was not found")
    yield Row("`validate` 1,000 pairs, looking inside each file", f"{seconds:.2f} s", "", "1 s", seconds < 1)


def whole_reads(folder: Path) -> Iterator[Row]:
    numbers = random.Random(1)
    records = (
        f"@A01:7:HFLOWCELL:1:1101:1:{at} 1:N:0:ACGTACGT\n{''.join(numbers.choices('ACGT', k=150))}\n+\n"
        f"{''.join(numbers.choices('FFFFFFFF:,#', k=150))}\n"
        for at in range(50_000)
    )
    member = gzip.compress("".join(records).encode())
    lab = Lab(folder, {"read-stats": (str(READ_STATS), "1")})

    def check(members: int) -> tuple[float, float]:
        """One new file, so that one core reads it."""
        (folder / "S1.fastq.gz").write_bytes(member * members)
        return check_again()

    def check_again() -> tuple[float, float]:
        return rig.timed(lab.command("validate", "read-stats", "--deep-checks", f"--input={folder}/sheet.csv"))[:2]

    (folder / "sheet.csv").write_text("sample,fastq_1\nS1,S1.fastq.gz\n")
    _, memory_for_a_tenth = check(10)
    rounds = [(*check(100), rig.timed(["gzip", "-t", f"{folder}/S1.fastq.gz"])[0], check_again()[0]) for _ in range(3)]
    ours, memory, peer, again = (sorted(figures)[1] for figures in zip(*rounds, strict=True))
    with (folder / "S1.fastq.gz").open("ab") as file:
        file.write(member[:-100])
    try:
        check_again()
    except subprocess.CalledProcessError as refusal:
        if b"cut short" not in refusal.stdout:
            raise
    else:
        raise RuntimeError("the cut file was not found")
    measured = (
        f"{ours:.1f} s ({peer / ours:.1f}× its speed); {memory:.0f} MiB, and {memory_for_a_tenth:.0f} for a tenth;"
        f" {again:.2f} s the second time"
    )
    holds = ours <= peer and memory < 1.2 * memory_for_a_tenth and again < ours / 10
    yield Row("Read 5,000,000 gzipped reads whole", measured, f"`gzip -t`: {peer:.1f} s", "as fast, once", holds)


def archive(folder: Path) -> Iterator[Row]:
    member = gzip.compress(os.urandom(2**24), 1)
    (folder / "reads").mkdir()
    for n in range(6):
        (folder / "reads" / f"S{n}.fastq.gz").write_bytes(member * 32)
    (folder / "sheet.csv").write_text("sample\nS1\n")
    lab, launch = probe_lab(folder, f"mv {folder}/reads/* .")
    run = lab.json(*launch, "--input", str(folder / "sheet.csv"))
    os.sync()

    def download(port: int) -> float:
        start, size = time.perf_counter(), 0
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://127.0.0.1:{port}{run['links']['archive']}") as reply:
            while piece := reply.read(2**20):
                size += len(piece)
        if size < 3 * 2**30:
            raise RuntimeError("the archive is too short")
        return time.perf_counter() - start

    def checksum() -> float:
        start = time.perf_counter()
        subprocess.run(["sha256sum", *(file["location"] for file in run["outputs"])], capture_output=True, check=True)
        return time.perf_counter() - start

    with lab.serve() as server:
        rounds = [(download(server.port), checksum()) for _ in range(3)]
    ours, peer = (sorted(times)[1] for times in zip(*rounds, strict=True))
    measured = f"{ours:.1f} s ({ours / peer:.2f}×)"
    yield Row(
        "ZIP of 3 GiB of gzipped reads", measured, f"`sha256sum`: {peer:.1f} s", "1.5× `sha256sum`", ours <= 1.5 * peer
    )


def upload(folder: Path) -> Iterator[Row]:
    reads = folder / "S1.fastq.gz"
    record = b"@read\n" + b"ACGT" * 25 + b"\n+\n" + b"I" * 100 + b"\n"
    member = gzip.compress(record * 80_000, 0)
    with reads.open("wb") as file:
        while file.tell() < 5 * 2**30:
            file.write(member)
    lab, _ = probe_lab(folder, "true")

    def copy() -> float:
        start = time.perf_counter()
        subprocess.run(["cp", "--reflink=never", reads, folder / "copy"], check=True)
        subprocess.run(["sync", folder / "copy"], check=True)
        seconds = time.perf_counter() - start
        (folder / "copy").unlink()
        return seconds

    def send(server: rig.Process, project: str) -> tuple[float, float]:
        server.json("projects", {"name": project})
        os.sync()
        address = f"http://127.0.0.1:{server.port}"
        seconds, memory, _ = rig.timed(lab.command("--server", address, "samples", "upload", project, str(reads)))
        [stored] = server.json(f"projects/{project}/samples")["items"][0]["files"]
        subprocess.run(["cmp", reads, stored["location"]], check=True)
        os.unlink(stored["location"])
        return seconds, memory

    with lab.serve() as server:
        rounds = [(*send(server, f"p{n}"), copy()) for n in range(3)]
        peak = server.mebibytes("VmHWM")
    ours, sender, peer = (sorted(figures)[1] for figures in zip(*rounds, strict=True))
    measured = f"{ours:.1f} s ({peer / ours:.2f}× its speed); the server {peak:.0f} MiB, the sender {sender:.0f} MiB"
    holds = ours <= 2 * peer and max(peak, sender) < 100
    yield Row("Upload 5 GiB", measured, f"`cp`: {peer:.1f} s", "0.5× `cp`, 100 MiB", holds)
