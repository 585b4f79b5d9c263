"""Draws the pictures in docs/images. Run it again when the plots or the defaults change."""

import io
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import tailsure as ts
from benchmarks import PROBLEMS

IMAGES = Path(__file__).with_name("images")


def run(name, **limits):
    study = ts.Study(PROBLEMS[name].problem)
    study.run(PROBLEMS[name].simulator, progress=False, **limits)
    return study


def side_by_side(height, ratios=(1, 1)):
    figure = Figure(figsize=(11, height), layout="constrained")
    return figure.subplots(1, 2, width_ratios=ratios, gridspec_kw={"wspace": 0.07})


def save(ax, name):
    png = io.BytesIO()
    ax.figure.savefig(png, dpi=100)
    small = Image.open(png).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(IMAGES / name, optimize=True)


def main():
    study = run("four_branch_6")
    left, right = side_by_side(4.7, (1.15, 1))
    ts.plots.failure_map(study, ax=left)
    save(ts.plots.convergence(study, ax=right, reference=PROBLEMS["four_branch_6"].p), "readme.png")

    left, right = side_by_side(4)
    ts.plots.leave_one_out(study, ax=left)
    save(ts.plots.convex_order(study, ax=right), "trust.png")

    study = run("bump_1d", budget=10)
    left, right = side_by_side(4)
    ts.plots.model(study, ax=left)
    save(ts.plots.criterion(study, ax=right), "model.png")

    study = run("oscillator")
    left, right = side_by_side(4.9, (1, 1.3))
    ts.plots.sensitivity(study, ax=left)
    save(ts.plots.pairs(study, ax=right), "causes.png")


if __name__ == "__main__":
    main()
