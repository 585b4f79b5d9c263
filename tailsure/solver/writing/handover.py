"""Inputs that a solver does not get as a real number: counts, named cases, and random fields."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from surrogate.arrays import Array
from surrogate.inputs import Marginal
from surrogate.inputs.fields import RandomField, Term

from ...problem import Problem
from . import seeds
from .deck import Deck
from .formats import reach, render, render_name, require_digits, require_room
from .templates import Placeholder

Value = float | int | str


@dataclass(frozen=True)
class Handover:
    names: tuple[str, ...]
    cases: Mapping[str, tuple[str, ...]]
    counts: frozenset[str]
    fields: Mapping[str, tuple[RandomField, list[int]]]  # by file name, with the places of the terms in x
    number_format: str | None

    @classmethod
    def of(cls, problem: Problem, deck: Deck, number_format: str | None) -> "Handover":
        laws = dict(zip(problem.names, problem.space.marginals, strict=True))
        cases = {name: law.cases for name, law in laws.items() if law.cases}
        # A format for all the values may be a field's width, which a bare 3 would not fill.
        counts = frozenset(name for name, law in laws.items() if _is_a_count(law) and not number_format)
        return cls(problem.names, cases, counts, _fields(problem, deck, number_format), number_format)

    @property
    def in_files(self) -> set[str]:
        """The inputs that reach the solver through a field."""
        return {self.names[j] for _, places in self.fields.values() for j in places}

    def values(self, x: Array) -> dict[str, Value]:
        values: dict[str, Value] = dict(zip(self.names, x.tolist(), strict=True))
        for name, value in zip(self.names, x.tolist(), strict=True):
            if name in self.cases:
                if value not in range(len(self.cases[name])):
                    raise ValueError(
                        f"{name} is {value:g}. Give the number, from 0, of one of {self.cases[name]}."
                    )
                values[name] = self.cases[name][int(value)]
            elif name in self.counts and value.is_integer():
                values[name] = int(value)
        return values

    def check(self, placeholder: Placeholder, problem: Problem) -> None:
        """Raises ValueError if some value that may go there cannot be written as its format says."""
        name, own_format = placeholder.name, placeholder.own_format
        try:
            if name in self.cases:
                for case in self.cases[name]:
                    render_name(case, own_format)
            elif name in self.names:
                column, chosen = self.names.index(name), own_format or self.number_format
                render(0.0, chosen)
                for law in dict.fromkeys(one.marginals[column] for one in (problem.space, problem._domain)):
                    require_room(reach(law), chosen, placeholder.fixed, placeholder.place)
                    require_digits(law, chosen)
            else:
                render(seeds.LARGEST, own_format)
                require_room([seeds.LARGEST], own_format, placeholder.fixed, placeholder.place)
        except ValueError as error:
            raise ValueError(f"{placeholder.place}: {error}") from None

    def write_fields(self, folder: Path, x: Array) -> None:
        for file, (field, places) in self.fields.items():
            values = field.values(x[places]).tolist()
            require_room(values, self.number_format, True, file)
            lines = [f"{render(value, self.number_format)}\n" for value in values]
            (folder / file).write_bytes("".join(lines).encode())


def _is_a_count(law: Marginal) -> bool:
    """A scipy distribution on whole numbers. Listed values, such as a load of 0 or 5, are real numbers."""
    listed = hasattr(getattr(law.law, "dist", law.law), "xk") or isinstance(law.law, float)
    return law.atoms is not None and not listed and not np.mod(law.atoms.values, 1).any()


def _fields(
    problem: Problem, deck: Deck, number_format: str | None
) -> dict[str, tuple[RandomField, list[int]]]:
    fields: dict[str, tuple[RandomField, list[int]]] = {}
    for law in problem.inputs.values():
        if not isinstance(law, Term) or (file := f"{(name := law.origin.name)}.txt") in fields:
            continue
        if law.field is None:
            raise ValueError(
                f"A journal does not hold the points of the field {name!r}. Make the Problem again, "
                "and carry on with Study(problem, path=...)."
            )
        if (
            not re.fullmatch(r"\w[\w .+-]*", name)
            or file in deck
            or file.casefold() in map(str.casefold, fields)
        ):
            raise ValueError(
                f"The field {name!r} cannot be written to {file!r} in a run's folder. Rename it."
            )
        terms = [f"{name}_{k + 1}" for k in range(law.field.terms)]
        if missing := [term for term in terms if term not in problem.names]:
            raise ValueError(
                f"The field {name!r} lacks the input {missing[0]!r}. Give all of field.inputs({name!r})."
            )
        try:
            require_room(reach(Marginal(law.field.law)), number_format, True, file)
            require_digits(Marginal(law.field.law), number_format)
        except ValueError as error:
            raise ValueError(f"{file}: {error}") from None
        fields[file] = law.field, [problem.names.index(term) for term in terms]
    return fields
