"""Serves ROOT/OWNER/REPOSITORY/REF/FILES on loopback, as the routes of GitHub's REST API that pipeyard uses.

A ref's commit is a digest of its files, so editing one moves the ref. `/_requests` counts the other requests.
"""

import argparse
import hashlib
import json
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

Answer = tuple[int, bytes]


def refusal(status: int, message: str) -> Answer:
    return status, json.dumps({"message": message}).encode()


def commit_of(tree: Path) -> str:
    digest = hashlib.sha1(tree.name.encode())
    for file in sorted(tree.rglob("*")):
        if file.is_file():
            digest.update(file.read_bytes())
    return digest.hexdigest()


def find_tree(repository: Path, ref: str) -> Path | None:
    for tree in repository.iterdir():
        if tree.name == ref:
            return tree
    for tree in repository.iterdir():
        if commit_of(tree) == ref:
            return tree
    return None


def answer(root: Path, path: str, ref: str) -> Answer:
    if path == "/rate_limit":
        return 200, b"{}"
    match path.strip("/").split("/"):
        case ["repos", owner, name, route, *steps] if ".." not in path and (root / owner / name).is_dir():
            rest = "/".join(steps)
        case _:
            return refusal(404, "Not Found")
    if route == "commits":
        tree = find_tree(root / owner / name, rest)
        return (200, commit_of(tree).encode()) if tree else refusal(422, f"No commit found for SHA: {rest}")
    tree = find_tree(root / owner / name, ref)
    if route == "contents" and tree and (tree / rest).is_file():
        return 200, (tree / rest).read_bytes()
    return refusal(404, "Not Found")


def serve(root: Path, port: int, latency: float) -> None:
    requests: list[str] = []

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def log_message(self, format: str, *args: object) -> None:
            pass

        def do_GET(self) -> None:
            url = urlsplit(self.path)
            if url.path == "/_requests":
                self.reply(200, json.dumps({"requests": len(requests)}).encode())
                return
            requests.append(url.path)
            time.sleep(latency)
            self.reply(*answer(root, unquote(url.path), parse_qs(url.query).get("ref", [""])[0]))

        def reply(self, status: int, body: bytes) -> None:
            etag = f'"{hashlib.sha1(body).hexdigest()}"'
            if status == 200 and self.headers.get("If-None-Match") == etag:
                status = 304
                body = b""
            self.send_response(status)
            self.send_header("Content-Length", str(len(body)))
            self.send_header("ETag", etag)
            self.send_header("x-ratelimit-remaining", "5000")
            self.end_headers()
            self.wfile.write(body)

    ThreadingHTTPServer.request_queue_size = 128
    ThreadingHTTPServer(("127.0.0.1", port), Handler).serve_forever()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("root", type=Path)
    parser.add_argument("port", type=int)
    parser.add_argument("--latency", type=float, default=0, help="seconds to wait before each answer")
    options = parser.parse_args()
    serve(options.root, options.port, options.latency)
