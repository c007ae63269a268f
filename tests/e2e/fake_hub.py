"""A stand-in for huggingface.co, as a responder for FakeUpstream."""

import hashlib
import re
import subprocess
from pathlib import Path

from harness import ROOT

DEFAULT_MODEL = "sentence-transformers/all-MiniLM-L6-v2"
WEIGHTS = "model.safetensors"
COMMIT = "c" * 40


def default_model_files():
    folder = Path(subprocess.check_output(ROOT / "scripts/fetch-model", text=True).strip())
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def etag(name, content):
    """The hub names a large file by its SHA-256, and a small one as Git does."""
    if name == WEIGHTS:
        return hashlib.sha256(content).hexdigest()
    return hashlib.sha1(b"blob %d\0%s" % (len(content), content)).hexdigest()


def fill_hub_cache(folder, model, files):
    """Lays `files` out as Hugging Face's libraries do."""
    repository = folder / f"models--{model.replace('/', '--')}"
    for name, content in files.items():
        blob, link = (
            repository / "blobs" / etag(name, content),
            repository / "snapshots" / COMMIT / name,
        )
        for path in (blob, link):
            path.parent.mkdir(parents=True, exist_ok=True)
        blob.write_bytes(content)
        link.symlink_to(blob)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(COMMIT)


class FakeHub:
    """Serves one model. As the real hub does, it redirects to another host for the weights."""

    def __init__(self, model, files):
        self.model, self.files = model, dict(files)
        self.etags = {name: etag(name, content) for name, content in files.items()}
        self.cut_weights_at = (
            None  # The next download of the weights breaks off after this many bytes.
        )
        self.takes_ranges = True
        self.downloads = []  # The name of each file sent, and its first byte.

    def __call__(self, exchange):
        target = re.sub(r"^http://[^/]*", "", exchange.request.target)  # As a proxy gets it.
        if target == "/storage":
            return self._send(exchange, WEIGHTS, {"ETag": '"the storage has its own"'})
        found = re.fullmatch(rf"/{self.model}/resolve/\w+/(.*)", target)
        if not found or found[1] not in self.files:
            return exchange.respond(b"", 404 if found else 401)
        name, headers = found[1], {"X-Repo-Commit": COMMIT}
        if name == WEIGHTS:
            redirect = {"Location": "/storage", "X-Linked-ETag": f'"{self.etags[name]}"'}
            return exchange.respond(b"", 302, headers | redirect)
        return self._send(exchange, name, headers | {"ETag": f'W/"{self.etags[name]}"'})

    def _send(self, exchange, name, headers):
        content, start, status = self.files[name], 0, 200
        if self.takes_ranges and (wanted := exchange.request.headers["Range"]):
            start, status = int(re.fullmatch(r"bytes=(\d+)-", wanted)[1]), 206
            headers["Content-Range"] = f"bytes {start}-{len(content) - 1}/{len(content)}"
        exchange.head(status, headers | {"Content-Length": len(content) - start})
        if exchange.request.method == "HEAD":
            return
        self.downloads.append((name, start))
        if name == WEIGHTS and self.cut_weights_at:
            content, self.cut_weights_at = content[: self.cut_weights_at], None
            exchange.close()
        exchange.send(content[start:])
