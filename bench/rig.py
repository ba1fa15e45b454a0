"""Processes to measure, each on loopback and each stopped when its block ends."""

import http.client
import json
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from database import Database

BINARY = os.environ["PIPEYARD_BIN"]
SHARED = Path(os.environ["PIPEYARD_SHARED"])
NEXTFLOW = Path(os.environ["PIPEYARD_NEXTFLOW"])
CORPUS = SHARED / "corpus" / "pipelines"
RNASEQ = CORPUS / "nf-core" / "rnaseq" / "3.24.0"
REPOSITORY = Path(__file__).resolve().parent.parent
NOWHERE = "http://127.0.0.1:9"


@dataclass
class Row:
    work: str
    measured: str
    peer: str
    target: str
    holds: bool


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def fetch(port: int, path: str, body: bytes | None = None, method: str = "POST") -> bytes:
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=120)
    try:
        connection.request("GET" if body is None else method, path, body)
        reply = connection.getresponse()
        content = reply.read()
    finally:
        connection.close()
    if reply.status >= 300:
        raise RuntimeError(f"{path}: {reply.status} {content[:500]!r}")
    return content


@dataclass
class Process:
    child: subprocess.Popen[bytes]
    port: int

    def json(self, path: str, body: object = None) -> Any:
        return json.loads(fetch(self.port, f"/api/v1/{path}", None if body is None else json.dumps(body).encode()))

    def mebibytes(self, field: str) -> float:
        """`VmRSS` is the resident memory now, and `VmHWM` its peak."""
        status = Path(f"/proc/{self.child.pid}/status").read_text()
        return int(status.split(f"{field}:")[1].split()[0]) / 1024

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.child.pid}/stat").read_text().split()
        return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def listening(command: Sequence[str], port: int) -> Iterator[Process]:
    """Runs a server until the block ends, then kills it without warning."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        deadline = time.monotonic() + 60
        while True:
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", port)) == 0:
                    break
            if child.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not start")
            time.sleep(0.002)
        yield Process(child, port)
    finally:
        child.kill()
        child.wait()


class Lab:
    """A data folder and a config, with the GitHub API at a loopback address."""

    def __init__(self, folder: Path, sources: dict[str, tuple[str, str]], script: str | None = None) -> None:
        """With `script`, each pipeline is run as that shell script."""
        self.folder = folder
        self.database = Database(folder / "pipeyard.db")
        engine = {} if script is None else {"engine": {"name": "script", "workflow": script}}
        config = {
            name: {
                "url": url,
                "name": name,
                "description": name,
                "versions": [{"name": version, "automatable": True}],
                **engine,
            }
            for name, (url, version) in sources.items()
        }
        (folder / "pipelines.json").write_text(json.dumps(config))

    @classmethod
    def of_rnaseq(cls, folder: Path) -> "Lab":
        return cls(folder, {"rnaseq": (str(RNASEQ), "3.24.0")})

    def command(self, *words: str, github: str = NOWHERE) -> list[str]:
        places = ["--config", str(self.folder / "pipelines.json"), "--data-dir", str(self.folder / "data")]
        return [BINARY, *places, "--database-url", self.database.url, "--github-api-url", github, *words]

    def json(self, *words: str) -> Any:
        return json.loads(subprocess.run(self.command("--json", *words), capture_output=True, check=True).stdout)

    @contextmanager
    def serve(self, *words: str, github: str = NOWHERE) -> Iterator[Process]:
        port = free_port()
        with listening(self.command("serve", "--listen", f"127.0.0.1:{port}", *words, github=github), port) as server:
            yield server


@contextmanager
def github_standin(root: Path, latency: float) -> Iterator[Process]:
    port = free_port()
    script = str(REPOSITORY / "tests" / "tools" / "github_standin.py")
    with listening([sys.executable, script, str(root), str(port), "--latency", str(latency)], port) as server:
        yield server


@contextmanager
def nginx(folder: Path, body: str) -> Iterator[Process]:
    """One worker. `body` is the content of its `server` block."""
    port = free_port()
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/nginx.pid; error_log /dev/null; events {{}}"
        "http { access_log off; sendfile on; tcp_nopush on; keepalive_requests 10000000; open_file_cache max=10;"
        f" client_body_temp_path {folder}; log_format polls '$msec $uri'; server {{ listen 127.0.0.1:{port}; {body} }} }}"
    )
    with listening(["/usr/sbin/nginx", "-e", "/dev/null", "-c", str(folder / "nginx.conf")], port) as server:
        yield server


@contextmanager
def stub_wes(folder: Path) -> Iterator[list[str]]:
    """Takes every run and says that it is running. Gives pipeyard's flags for it, and logs each poll."""
    body = (
        """location = /runs { return 200 '{"run_id":"$request_id"}'; }"""
        f"""location / {{ access_log {folder}/polls.log polls buffer=64k flush=1s; return 200 '{{"state":"RUNNING"}}'; }}"""
    )
    with nginx(folder, body) as server:
        yield ["--wes-url", f"http://127.0.0.1:{server.port}", "--wes-rate", "10000"]


def wrk(port: int, path: str, *options: str) -> tuple[int, float]:
    """Ten seconds of load on 32 connections. Gives the replies, all successful, and their rate."""
    command = ["wrk", "--threads", "1", "--connections", "32", "--duration", "10s", *options]
    said = subprocess.check_output([*command, f"http://127.0.0.1:{port}{path}"], text=True)
    found = re.search(r"(\d+) requests in.*Requests/sec:\s*([\d.]+)", said, re.DOTALL)
    if found is None or "Non-2xx" in said or "Socket errors" in said:
        raise RuntimeError(said)
    return int(found[1]), float(found[2])


def timed(command: Sequence[str]) -> tuple[float, float, bytes]:
    """A whole process: its seconds, its peak memory in MiB, and its output."""
    start = time.perf_counter()
    child = subprocess.run(["/usr/bin/time", "--format", "%M", *command], capture_output=True, check=True)
    return time.perf_counter() - start, int(child.stderr.split()[-1]) / 1024, child.stdout


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[min(len(values) - 1, int(len(values) * share))]
