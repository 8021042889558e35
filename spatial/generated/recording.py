"""The scheme, run once on CasADi's symbols, with a record of what it does between one operator and the next."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import casadi as ca

from spatial.generated.algebra import SYMBOLS
from spatial.generated.lanes import FIRST_PARAMETER, STEP
from spatial.generated.machine import INSIDE, OUTSIDE, Coupling, Key, Machine
from spatial.generated.scheme import NOW
from spatial.generated.structure import Structure

SHARE: Key = ("share", "", INSIDE)


class Cell(NamedTuple):
    """A row of one of the arrays that a pass is given: "numbers", "fields", "inputs", "values", "sums" or "saved"."""

    array: str
    row: int


@dataclass(eq=False)
class Stretch:
    """What the scheme did between two couplings."""

    before: dict[Key, ca.SX]
    after: dict[Key, ca.SX] = field(default_factory=dict)
    counts: dict[Key, ca.SX] = field(default_factory=dict)
    reads: list[Key] = field(default_factory=list)
    passing: set[Key] = field(default_factory=set)  # needed later, and left as they are


class Recorder(Machine):
    """The machine that computes with CasADi's symbols, and notes what is done between couplings."""

    def __init__(
        self, structure: Structure, travelling: bool, fields: Sequence[str], zeros: Sequence[str]
    ) -> None:
        stated = structure.stated
        self.cells: dict[int, Cell] = {}  # of the symbols that stay the same throughout a step
        self.symbols: dict[Cell, ca.SX] = {}
        self.numbers = {
            name: row
            for row, name in enumerate((n for n in stated.parameters if n not in fields), FIRST_PARAMETER)
        }
        self.fields = {name: row for row, name in enumerate(fields)}
        signals = [*stated.controls, *stated.lasting]
        outside = [name for name in signals if name in structure.dated or name in stated.lasting]
        keys = [
            SHARE,
            *(("signal", name, INSIDE) for name in signals),
            *(("signal", name, OUTSIDE) for name in outside),
        ]
        self.inputs = {key: row for row, key in enumerate(keys)}
        given = {name: self.symbol("numbers", row) for name, row in self.numbers.items()}
        given |= {name: self.symbol("fields", row) for name, row in self.fields.items()}
        given |= dict.fromkeys(zeros, ca.SX(0))
        inputs = {key: self.symbol("inputs", row) for key, row in self.inputs.items()}
        super().__init__(
            structure,
            SYMBOLS,
            travelling=travelling,
            given=given,
            signals={
                n: (inputs["signal", n, INSIDE], inputs.get(("signal", n, OUTSIDE), ca.SX(0)))
                for n in signals
            },
            share=inputs[SHARE],
            step=self.symbol("numbers", STEP),
        )
        self.states = [
            (NOW, s, g) for s in stated.states for g in (INSIDE, OUTSIDE)[: 1 + (s in structure.twice)]
        ]
        self.variables = {
            key: ca.SX.sym("v") for key in (*self.states, *(("result", n, INSIDE) for n in self.operators))
        }
        self.record: list[Stretch | Coupling] = []
        self._stretch = Stretch(dict(self.variables))

    def symbol(self, array: str, row: int) -> ca.SX:
        symbol = self.symbols[Cell(array, row)] = ca.SX.sym("c")
        self.cells[symbol.element_hash()] = Cell(array, row)
        return symbol

    def couple(self, couplings: Sequence[Coupling]) -> None:
        stretch = self._stretch
        stretch.after = {
            key: value for key, value in self.variables.items() if value is not stretch.before.get(key)
        }
        self.record += [stretch, *couplings]
        self.variables |= {
            key: ca.SX.sym("v") for key in (*stretch.after, *(each.target for each in couplings))
        }
        self._stretch = Stretch(dict(self.variables))

    def count(self, key: Key, amount: ca.SX) -> None:
        self._stretch.counts[key] = self._stretch.counts.get(key, 0) + amount


def pruned(recorder: Recorder) -> tuple[list[Stretch | Coupling], list[Key]]:
    """The record without what nothing needs, and the variables that the next step needs."""
    kept = set(recorder.states)
    while True:
        needed, record = set(kept), list[Stretch | Coupling]()
        for item in reversed(recorder.record):
            if isinstance(item, Coupling):
                if item.target in needed:
                    assert item.source not in needed, "an operator's adjoint overwrites that of its source"
                    needed = needed - {item.target} | {item.source}
                    record.insert(0, item)
                continue
            after = {key: value for key, value in item.after.items() if key in needed}
            if after or item.counts:
                used = symbols_in([*after.values(), *item.counts.values()])
                reads = [key for key, symbol in item.before.items() if symbol.element_hash() in used]
                record.insert(0, Stretch(item.before, after, item.counts, reads, needed - after.keys()))
                needed = needed - after.keys() | set(reads)
        if needed <= kept:
            return record, sorted(needed, key=[*recorder.record[0].before].index)  # type: ignore[union-attr]
        kept |= needed


def symbols_in(expressions: list[ca.SX]) -> dict[int, ca.SX]:
    return {symbol.element_hash(): symbol for symbol in ca.symvar(ca.vertcat(*expressions))}
