"""A rule that finds one number in what a solver wrote: by pattern, JSON key, column or expression."""

import glob
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path, PurePath
from typing import Any

from surrogate.choices import require_choice

from ...errors import RunFailed
from ...simulation.call import Outputs
from ...text.blocks import Blocks, Line, lines_of, read_blocks
from ...text.numbers import Unreadable
from ...text.workbooks import is_workbook, sheets_as_text
from . import columns, json_keys, patterns
from .arrays import Over, check_over, every_row, labeller
from .readings import REDUCTIONS, Found, Reading, pick, reduce
from .sections import Section
from .tables import Rows

_WAYS = ("pattern", "key", "column", "expression")
_CHOICES = {"reduce": REDUCTIONS, "repeats": ("pages", "steps"), "length": ("varies",)}
_ANY_LINE = r"^[ \t]*(\S.*)$"


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Where one number is. `index` picks among matches or rows, as in Python; `reduce` takes them all.

    With `over` the output is an array of them all.
    """

    file: str = "stdout"
    pattern: str | None = None
    key: str | None = None
    column: str | int | None = None
    expression: str | None = None
    after: str | None = None
    until: str | None = None
    repeats: str | None = None
    length: str | None = None
    reduce: str | None = None
    index: int = -1
    over: Over | None = None

    @classmethod
    def of(cls, table: Any, where: str) -> "Rule":
        try:
            if not isinstance(table, Mapping):
                raise ValueError(f"It is {table!r}. Give a table with a file, and a pattern, key or column.")
            for name in table:
                require_choice(name, [field.name for field in fields(cls)], "key")
            given: dict[str, Any] = {k: str(v) if isinstance(v, PurePath) else v for k, v in table.items()}
            rule = cls(**given)
            rule._check_kinds()
            rule._check_values()
            if rule.reduce is not None and "index" in table:
                raise ValueError("Give only one of index and reduce.")
            if rule.over is not None and (rule.reduce is not None or "index" in table):
                raise ValueError("over keeps every row, so leave out reduce and index.")
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
        return rule

    def _check_kinds(self) -> None:
        kinds = {"file": str, "column": str | int | None, "index": int}
        for name in (field.name for field in fields(self) if field.name != "over"):
            value = getattr(self, name)
            if not isinstance(value, kinds.get(name, str | None)) or isinstance(value, bool):
                raise ValueError(
                    f"{name} is {value!r}. Give {'a whole number' if name == 'index' else 'text'}."
                )
        ways = [way for way in _WAYS if getattr(self, way) is not None]
        if len(ways) > 1:
            raise ValueError("Give only one of pattern, key, column and expression.")
        for name in ("reduce", "over"):
            if getattr(self, name) is not None and not ways:
                raise ValueError(f"{name} needs a pattern, a key, a column or an expression to work on.")
        if self.over is not None:
            check_over(self.over, of_a_table=self.counts == "rows")
        for name in ("after", "until"):
            if getattr(self, name) is not None and ways in ([], ["key"]):
                raise ValueError(f"{name} needs a pattern, a column or an expression to look for.")
        if self.repeats is not None and self.after is None:
            raise ValueError("repeats needs after, to say which heading comes again.")

    def _check_values(self) -> None:
        if PurePath(self.file).anchor or ".." in PurePath(self.file).parts:
            raise ValueError(f"file is {self.file!r}. Give one inside the run's folder, so that it is fresh.")
        if isinstance(self.column, int) and self.column < 1:
            raise ValueError(f"column is {self.column}. Give its title, or its number counted from 1.")
        for name, pattern in (("pattern", self.pattern), ("after", self.after), ("until", self.until)):
            compiled = patterns.require_pattern(name, pattern or "")
            if name != "pattern" and pattern is not None and compiled.match("\1") and compiled.match(""):
                raise ValueError(f"{name} {pattern!r} matches anywhere. Give words that the solver prints.")
        if (groups := len(patterns.outer_groups(self.pattern or ""))) > 1:
            raise ValueError(
                f"pattern has {groups} groups. Put (...) round the number only, and (?:...) round the others."
            )
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(getattr(self, name), choices, name)
        columns.formula_of(self.column, self.expression)

    @property
    def counts(self) -> str:
        """What it finds, in the plural."""
        if self.key is not None:
            return "entries"
        if self.column is not None or self.expression is not None:
            return "rows"
        return "matches" if self.pattern else "lines"

    @property
    def _takes_the_last(self) -> bool:
        return not (self.reduce or self.over) and self.index == -1

    def fingerprint(self) -> dict[str, Any]:
        """The keys that decide which number is read."""
        keys = {key: value for key, value in asdict(self).items() if value is not None and key != "length"}
        # Earlier releases read a JSON key's last entry whatever `index` said, so their runs must not match.
        return keys | ({"entry": self.index} if self.key is not None and self.index != -1 else {})

    def read(self, folder: Path) -> float:
        return self.reading(folder).value

    def reading(self, folder: Path) -> Reading:
        """Raises RunFailed, with the cause and the line, if the number is not there or is ambiguous."""
        try:
            blocks = self._blocks(find_file(folder, self.file))
            if self.key is not None:
                return self._take(json_keys.entries(blocks, self.key, many=not self._takes_the_last))
            return self._from_table(blocks) if self.counts == "rows" else self._from_matches(blocks)
        except Unreadable as error:
            raise RunFailed(f"in {self.file}, {error}") from None

    def _blocks(self, path: Path) -> Blocks:
        with path.open("rb") as file:
            if self.counts != "rows" or not is_workbook(file.read(4)):
                return lambda: read_blocks(path, tuple(map(str, self.fingerprint().values())))
        sheets = sheets_as_text(path.read_bytes(), ";").items()
        texts = [
            "".join(f"{' '.join(text.split())}\n" for _, text in [(0, f"sheet {name}"), *lines])
            for name, lines in sheets
        ]
        return lambda: (f"\n{text}" for text in texts)

    def _from_matches(self, blocks: Blocks) -> Reading:
        pattern = self.pattern or _ANY_LINE
        within = patterns.span(blocks, self.after, self.until, pages=self.repeats == "pages")
        reading = self._take(patterns.numbers(blocks, pattern, within))
        return replace(reading, count_all=lambda: sum(1 for _ in patterns.numbers(blocks, pattern)))

    def _from_table(self, blocks: Blocks) -> Reading:
        wanted, _ = columns.formula_of(self.column, self.expression)
        section = Section(blocks, self.after, self.until)
        rows = Rows(section, wanted, self.repeats, last_row=self._takes_the_last)
        table = rows.table
        label = labeller(table, self.over) if self.over else None
        reading = self._take(columns.values(rows, self.column, self.expression), label)
        return replace(
            reading,
            table=rows.match or table.header or next(reversed(rows.above.heading), None),
            shape=columns.shape_of(rows, reading.count) | ({"varies": True} if self.length else {}),
            count_all=lambda: sum(table.kind(text) in ("row", "named") for _, text in lines_of(blocks())),
        )

    def _take(self, found: Iterable[Found], label: Callable[[Line], str] | None = None) -> Reading:
        what = f"matches of the pattern '{self.pattern}'" if self.pattern else self.counts
        if self.over:
            return every_row(found, label, what)
        if self.reduce:
            return reduce(found, self.reduce, what)
        return pick(found, self.index, what)


def find_file(folder: Path, name: str) -> Path:
    """The file of that name, or else the only one that it matches as a glob. Raises RunFailed otherwise."""
    if (folder / name).is_file():
        return folder / name
    found = sorted(set(glob.glob(name, root_dir=folder, recursive=True)) - {"inputs.json"})
    found = [one for one in found if (folder / one).is_file()]
    if len(found) > 1:
        raise RunFailed(
            f"{name} matches {len(found)} files, such as {found[0]} and {found[1]}. Make it match one"
        )
    if not found:
        raise RunFailed(f"the solver wrote no file {name}")
    return folder / found[0]


def read_outputs(rules: Mapping[str, Rule], folder: Path) -> Outputs:
    """A run's outputs, with the shapes of their tables. Raises RunFailed unless each is a finite number."""
    outputs = Outputs()
    for name, rule in rules.items():
        try:
            reading = rule.reading(folder)
        except RunFailed as error:
            raise RunFailed(f"No output {name!r}, despite exit code 0: {error}.") from None
        if not math.isfinite(reading.value):
            raise RunFailed(f"Output {name!r} is {reading.value}.")
        outputs[name] = reading.value if reading.rows is None else reading.rows
        if reading.shape:
            outputs.shapes[name] = reading.shape
    return outputs
