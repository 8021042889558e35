"""A step as a program: passes over the nodes with operators between them, each pass beside its adjoint.

Whatever the scheme does between two operators is one pass, and CasADi's reverse mode gives that pass's adjoint.
Adjoints are densities, so an operator's adjoint is taken in the inner product of the areas.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache

import casadi as ca

from meshes.errors import InputError
from spatial.generated.lanes import SPEND_WEIGHT
from spatial.generated.machine import INSIDE, Coupling, Key
from spatial.generated.recording import Cell, Recorder, Stretch, pruned, symbols_in
from spatial.generated.scheme import take_step
from spatial.generated.structure import Structure

MOST_OPERATIONS = 30_000  # in one step; compiling takes a few seconds for each 10,000
# A step with fewer operations is quick anyway, and not worth compiling a second time for one group of people.
_LONG_STEP = 1500
_DEAR = 10  # Operations. A steady term with fewer is quicker to work out again than to fetch.


@dataclass(frozen=True, eq=False)
class Pass:
    """One loop over the nodes.

    `function` takes the cells `reads`. Each result is stored in its cell of `writes`, or added to it if its flag is
    set.
    """

    function: ca.Function
    reads: list[Cell]
    writes: list[tuple[Cell, bool]]
    # Pairs of a row of "values" and its row of the trajectory.
    saves: list[tuple[int, int]] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Program:
    """A whole step and its adjoint.

    `order` has the number of each pass, and the couplings between them. The dicts give the rows of the arrays. In a
    backward pass, "values" holds their adjoints, and "sums" the derivatives in the inputs.

    `steady` is run once, and fills the rows of "fields" after those that are named. `one_group` is empty, or has the
    forward passes for nodes whose people are all inside the region. Those give both groups the same results.
    """

    order: list[int | Coupling]
    steady: Pass
    forward: list[Pass]
    one_group: list[Pass]
    backward: list[Pass]
    numbers: dict[str, int]
    fields: dict[str, int]
    inputs: dict[Key, int]
    values: dict[Key, int]
    sums: dict[Key, int]
    kept: list[Key]  # the values that one step hands to the next

    @property
    def saved_rows(self) -> int:
        return sum(len(each.saves) for each in self.forward)


@lru_cache(maxsize=32)
def program_for(
    structure: Structure,
    travelling: bool,
    fields: tuple[str, ...],
    varying: tuple[str, ...] = (),
    zeros: tuple[str, ...] = (),
) -> Program:
    """The program of a statement's step.

    `fields` names the parameters and steady operators that vary over the map, and `varying` those of them that may
    also vary in time. The parameters in `zeros` are 0, so whatever they multiply is left out.
    """
    recorder = Recorder(structure, travelling, fields, zeros)
    take_step(recorder)
    recorder.couple([])
    record, kept = pruned(recorder)
    return _Builder(recorder, record, kept).program(varying)


class _Builder:
    """Gives each variable of a record its row, and makes a forward and a backward pass of each stretch."""

    def __init__(self, recorder: Recorder, record: list[Stretch | Coupling], kept: list[Key]) -> None:
        self._recorder, self._record, self._kept = recorder, record, kept
        self._stretches = [item for item in record if isinstance(item, Stretch)]
        keys = [*recorder.states, *kept]
        for item in record:
            keys += [item.source, item.target] if isinstance(item, Coupling) else [*item.after]
        self._values = {key: row for row, key in enumerate(dict.fromkeys(keys))}
        counted = dict.fromkeys(key for stretch in self._stretches for key in stretch.counts)
        self._sums = {key: row for row, key in enumerate(counted)}
        self._spend_weight = recorder.symbol("numbers", SPEND_WEIGHT)

    def program(self, varying: Collection[str]) -> Program:
        recorder, steady = self._recorder, self._hoist(varying)
        forward = [self._forward(stretch) for stretch in self._stretches]
        if (size := sum(each.function.n_instructions() for each in forward)) > MOST_OPERATIONS:
            raise InputError(
                f"model: a time step would take {size:,} operations at each node, past the limit of "
                f"{MOST_OPERATIONS:,}; state fewer states or shorter formulas"
            )
        adjoints = [self._adjoint(stretch) for stretch in self._stretches]
        # A value is saved once, by the first pass that reads it, and only if some adjoint needs it.
        needed = symbols_in([result for _, results in adjoints for result in results.values()])
        saved: dict[int, Cell] = {}
        for stretch, each in zip(self._stretches, forward, strict=True):
            for key in stretch.reads:
                if (symbol := stretch.before[key].element_hash()) in needed and symbol not in saved:
                    each.saves.append((self._values[key], len(saved)))
                    saved[symbol] = Cell("saved", len(saved))
        two_long_groups = bool(recorder.structure.twice) and size > _LONG_STEP
        return Program(
            order=[
                item if isinstance(item, Coupling) else self._stretches.index(item) for item in self._record
            ],
            steady=steady,
            forward=forward,
            one_group=[
                self._forward(self._for_one_group(each)) for each in self._stretches if two_long_groups
            ],
            backward=[self._pass(results, saved | seeds) for seeds, results in adjoints],
            numbers=recorder.numbers,
            fields=recorder.fields,
            inputs=recorder.inputs,
            values=self._values,
            sums=self._sums,
            kept=self._kept,
        )

    def _hoist(self, varying: Collection[str]) -> Pass:
        """Take the dear terms that no step changes out of the stretches, and return the pass that works them out."""
        recorder = self._recorder
        moving = [Cell("fields", recorder.fields[name]) for name in varying]
        fixed = [
            symbol
            for cell, symbol in recorder.symbols.items()
            if cell.array in ("numbers", "fields") and cell not in moving
        ]
        tables = [table for stretch in self._stretches for table in (stretch.after, stretch.counts)]
        places = [(table, key) for table in tables for key in table]
        whole = ca.cse(ca.vertcat(*(table[key] for table, key in places)))
        whole, stand_ins, terms = ca.extract_parametric(whole, ca.vertcat(*fixed))
        results, replacements = dict[tuple[Cell, bool], ca.SX](), []
        for term in terms:
            by_node = any(recorder.cells[symbol].array == "fields" for symbol in symbols_in([term]))
            if hoisted := by_node and ca.n_nodes(term) >= _DEAR:
                cell = Cell("fields", len(recorder.fields) + len(results))
                results[cell, False] = term
            replacements.append(recorder.symbol(*cell) if hoisted else term)
        (whole,) = ca.substitute([whole], stand_ins, replacements)
        for (table, key), value in zip(places, ca.vertsplit(whole), strict=True):
            table[key] = value
        return self._pass(results, {})

    def _for_one_group(self, stretch: Stretch) -> Stretch:
        """The stretch at a share of 1, where nothing depends on the people outside."""

        def inside(table: dict[Key, ca.SX]) -> dict[Key, ca.SX]:
            values = [table[kind, name, INSIDE] for kind, name, _ in table]
            return dict(zip(table, ca.substitute(values, [self._recorder.share], [ca.SX(1)]), strict=True))

        return Stretch(stretch.before, inside(stretch.after), inside(stretch.counts), stretch.reads)

    def _forward(self, stretch: Stretch) -> Pass:
        results = {(Cell("values", self._values[key]), False): value for key, value in stretch.after.items()}
        results |= {(Cell("sums", self._sums[key]), True): value for key, value in stretch.counts.items()}
        cells = {
            stretch.before[key].element_hash(): Cell("values", self._values[key]) for key in stretch.reads
        }
        return self._pass(results, cells)

    def _adjoint(self, stretch: Stretch) -> tuple[dict[int, Cell], dict[tuple[Cell, bool], ca.SX]]:
        """A stretch in reverse mode: the cells of the adjoints that it starts from, and its results by cell."""
        recorder, share = self._recorder, self._recorder.share
        later = {key: ca.SX.sym("a") for key in stretch.after}
        weights = {"illness": (share, 1 - share), "spend": (self._spend_weight * share,)}
        charged = {key: weights[key[0]][key[2]] for key in stretch.counts if key[0] in weights}
        outputs = [*stretch.after.values(), *(stretch.counts[key] for key in charged)]
        inputs = {
            (Cell("values", self._values[k]), k in stretch.passing): stretch.before[k] for k in stretch.reads
        }
        inputs |= {
            (Cell("sums", row), True): recorder.symbols[Cell("inputs", row)]
            for key, row in recorder.inputs.items()
            if key[2] == INSIDE
        }
        slopes = ca.jtimes(
            ca.cse(ca.vertcat(ca.SX(0, 1), *outputs)),
            ca.vertcat(*inputs.values()),
            ca.vertcat(ca.SX(0, 1), *later.values(), *charged.values()),
            True,
        )
        pairs = zip(inputs, ca.vertsplit(ca.densify(slopes)), strict=True)
        results = {
            (cell, adding): slope for (cell, adding), slope in pairs if not (adding and slope.is_zero())
        }
        return {
            symbol.element_hash(): Cell("values", self._values[key]) for key, symbol in later.items()
        }, results

    def _pass(self, results: dict[tuple[Cell, bool], ca.SX], cells: dict[int, Cell]) -> Pass:
        symbols = symbols_in([ca.SX(0), *results.values()])
        function = ca.Function(
            "step",
            [ca.vertcat(ca.SX(0, 1), *symbols.values())],
            [ca.densify(ca.vertcat(ca.SX(0, 1), *results.values()))],
            {"cse": True, "live_variables": False},
        )
        return Pass(function, [(cells | self._recorder.cells)[symbol] for symbol in symbols], list(results))
