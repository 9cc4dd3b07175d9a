"""Runs clang-tidy on every translation unit of a build, skipping those that passed unchanged before."""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PASSED = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gpeval" / "tidy"


def fingerprint(entry: dict[str, str], setup: bytes) -> str:
    """Covers the settings, the file and the project's headers that it includes."""
    words = shlex.split(entry["command"])
    del words[words.index("-o") : words.index("-o") + 2]
    rule = subprocess.run([*words, "-M", "-w"], cwd=entry["directory"], capture_output=True, text=True, check=True)
    digest = hashlib.sha256(setup)
    for word in rule.stdout.split()[1:]:
        if word.startswith(str(ROOT)):
            digest.update(Path(word).read_bytes())
    return digest.hexdigest()


def check(entry: dict[str, str], build: Path, setup: bytes) -> bool:
    mark = PASSED / fingerprint(entry, setup)
    if mark.exists():
        return True
    command = ["clang-tidy", "--quiet", "-p", str(build), entry["file"]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        print(done.stdout or done.stderr, flush=True)
        return False
    mark.touch()
    return True


def main(build: Path) -> int:
    PASSED.mkdir(parents=True, exist_ok=True)
    setup = (ROOT / ".clang-tidy").read_bytes() + subprocess.check_output(["clang-tidy", "--version"])
    commands = json.loads((build / "compile_commands.json").read_text())
    entries = [entry for entry in commands if not entry["file"].endswith(".pb.cc")]
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        results = list(pool.map(lambda entry: check(entry, build, setup), entries))
    print(f"clang-tidy: {results.count(True)} of {len(results)} translation units are clean")
    return 0 if results and all(results) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]).resolve()))
