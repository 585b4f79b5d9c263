"""tailsure init"""

import json
import os
import shlex
import subprocess
import sys
from argparse import ArgumentParser, Namespace
from importlib import resources
from pathlib import Path


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "path",
        nargs="?",
        type=Path,
        default="study.toml",
        help="a .toml file or a folder (default: study.toml)",
    )


def main(arguments: Namespace) -> None:
    path = Path(os.path.expanduser(arguments.path))
    path = path if path.suffix.lower() == ".toml" else path / "study.toml"
    starter = resources.files(__package__) / "starter"
    targets = {"study.toml": path, "beam.py": path.with_name("beam.py"), "beam.in": path.with_name("beam.in")}
    texts = {target: (starter / name).read_text(encoding="utf-8") for name, target in targets.items()}
    if not _has_python3():
        texts[path] = texts[path].replace('"python3"', json.dumps(sys.executable, ensure_ascii=False))
    for target, text in texts.items():
        if target.exists() and (target == path or target.read_text("utf-8", errors="replace") != text):
            raise ValueError(f"{target} exists already, so nothing was written. Give another name or folder.")
    path.parent.mkdir(parents=True, exist_ok=True)
    for target, text in texts.items():
        target.write_text(text, encoding="utf-8")
    print(f"Wrote {path}, with a stand-in solver beam.py and its template beam.in. Next:")
    quoted = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
    print(f"  tailsure check {quoted}\n  tailsure run {quoted}")


def _has_python3() -> bool:
    """To be on the PATH is not enough: Windows has a stub of that name, which only points to its Store."""
    try:
        ended = subprocess.run(["python3", "-c", "print(3)"], input=b"", capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return ended.stdout.strip() == b"3"
