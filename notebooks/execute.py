"""Executes the notebooks, each in an empty folder beside a copy of the examples.

With --store, the new outputs replace the stored ones.
"""

import argparse
import base64
import io
import os
import shutil
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from PIL import Image
from traitlets.config import Config

HERE = Path(__file__).resolve().parent
_RUNS = shutil.ignore_patterns("*.tailsure")


def execute(path):
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(HERE.parent / "examples", f"{folder}/examples", ignore=_RUNS)
        os.mkdir(f"{folder}/notebooks")
        config = Config()
        if os.name == "posix":  # no port is opened, and the kernel does not warn of one
            config.KernelManager.update(transport="ipc", ip=f"{folder}/kernel")
        client = NotebookClient(
            notebook, config=config, timeout=300, record_timing=False, coalesce_streams=True
        )
        client.execute(cwd=f"{folder}/notebooks")
    return notebook


def shrink(notebook):
    """Leave out what is of this machine only, and store each figure with a palette."""
    notebook.metadata.language_info = {"name": "python"}
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if png := output.get("data", {}).get("image/png"):
                picture, small = Image.open(io.BytesIO(base64.b64decode(png))), io.BytesIO()
                picture.convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(
                    small, "png", optimize=True
                )
                output.data["image/png"] = base64.b64encode(small.getvalue()).decode()
    return notebook


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("notebooks", nargs="*", type=Path, help="by default, all")
    parser.add_argument("--store", action="store_true", help="write the outputs into the notebooks")
    arguments = parser.parse_args()

    def run(path):
        start = time.monotonic()
        notebook = execute(path)
        print(f"{path.name}: {time.monotonic() - start:.0f} s", flush=True)
        if arguments.store:
            nbformat.write(shrink(notebook), path)

    with ThreadPoolExecutor(2) as threads:  # each waits on a kernel of its own
        list(threads.map(run, arguments.notebooks or sorted(HERE.glob("*.ipynb"))))


if __name__ == "__main__":
    main()
