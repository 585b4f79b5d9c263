"""The convergence plot, redrawn as a study goes."""

import io
import time
from typing import Any

from matplotlib.figure import Figure

from ..result import Result
from ..simulation.progress import in_notebook
from .canvas import WIDE
from .estimates import convergence

_PAUSE = 0.5  # seconds: estimates that come faster would spend the study's time on drawing


class LivePlot:
    """One picture that is replaced: in the notebook's cell, or else in a pyplot figure."""

    def __init__(self) -> None:
        self._waiting: Result | None = None
        self._drawn_at = -float("inf")
        self._output: Any = None  # the cell's display handle, or the pyplot figure

    def update(self, result: Result) -> None:
        self._waiting = result
        if time.monotonic() - self._drawn_at > _PAUSE:
            self.draw()

    def draw(self) -> None:
        """Show the latest estimate, if it has not been shown."""
        result, self._waiting = self._waiting, None
        if result and result.history:
            (self._in_cell if in_notebook() else self._in_window)(result)
            self._drawn_at = time.monotonic()

    def _in_cell(self, result: Result) -> None:
        from IPython.display import Image, display

        figure, png = Figure(figsize=WIDE, layout="constrained"), io.BytesIO()
        convergence(result, ax=figure.add_subplot())
        figure.savefig(png, format="png", dpi=100)
        if self._output is None:
            self._output = display(Image(png.getvalue()), display_id=True)
        else:
            self._output.update(Image(png.getvalue()))

    def _in_window(self, result: Result) -> None:
        from matplotlib import pyplot

        if self._output is None:
            self._output = pyplot.figure(figsize=WIDE, layout="constrained")
            if self._output.canvas.required_interactive_framework:
                self._output.show()
        self._output.clear()
        convergence(result, ax=self._output.add_subplot())
        self._output.canvas.draw_idle()
        self._output.canvas.flush_events()
