"""A pass as lines of Python, one for each of CasADi's instructions, in an order that suits the processor."""

from typing import NamedTuple

import casadi as ca

from spatial.generated.ordering import depth_first_order, short_lived_order
from spatial.generated.program import Pass
from spatial.generated.recording import Cell

_OPERATIONS = {
    ca.OP_ASSIGN: "{0}",
    ca.OP_ADD: "{0} + {1}",
    ca.OP_SUB: "{0} - {1}",
    ca.OP_MUL: "{0} * {1}",
    ca.OP_NEG: "-{0}",
    ca.OP_SQ: "{0} * {0}",
    ca.OP_TWICE: "{0} + {0}",
    ca.OP_LT: "{0} < {1}",
    ca.OP_LE: "{0} <= {1}",
    ca.OP_NOT: "{0}.negated",
    ca.OP_IF_ELSE_ZERO: "{1}.only_if({0})",
    ca.OP_FABS: "{0}.call('fabs')",
    ca.OP_SQRT: "{0}.call('sqrt')",
    ca.OP_SIN: "{0}.call('sin')",
    ca.OP_COS: "{0}.call('cos')",
    ca.OP_EXP: "{0}.exp()",
    ca.OP_LOG: "{0}.log()",
}
_PRODUCT, _INVERSE = _OPERATIONS[ca.OP_MUL], "{0}.inverse"


class _Instruction(NamedTuple):
    """`text` has a place for the value of each instruction in `uses`. It also waits for those in `after`."""

    text: str
    uses: tuple[int, ...] = ()
    after: tuple[int, ...] = ()
    by_node: bool = True  # or else it is the same at all nodes, and LLVM takes it out of the loop


def lines_of(each: Pass, *, pairing: bool = False) -> list[str]:
    """With `pairing`, two denominators share one division. Their product must then be neither 0 nor infinite."""
    code, stores = _instructions(each)
    if pairing:
        _pair_inverses(code)
    needs = [[*instruction.uses, *instruction.after] for instruction in code]
    return [
        ("" if k in stores else f"w{k} = ") + code[k].text.format(*(f"w{used}" for used in code[k].uses))
        for k in short_lived_order(depth_first_order(needs, stores), needs, set(stores))
    ]


def _instructions(each: Pass) -> tuple[list[_Instruction], list[int]]:
    """All of them, and the numbers of those that store a result.

    A division is a product with an inverse, since a step and its adjoint divide by the same numbers many times.
    """
    function, code = each.function, list[_Instruction]()
    made_by, inverses, loads, stores = (
        dict[int, int](),
        dict[int, int](),
        dict[Cell, int](),
        dict[int, Cell](),
    )

    def added(text: str, *uses: int, by_node: bool = False) -> int:
        code.append(_Instruction(text, uses, by_node=by_node or any(code[used].by_node for used in uses)))
        return len(code) - 1

    for k in range(function.n_instructions()):
        operation, arguments = function.instruction_id(k), function.instruction_input(k)
        uses = [] if operation in (ca.OP_INPUT, ca.OP_CONST) else [made_by[w] for w in arguments]
        if operation == ca.OP_OUTPUT:
            cell, adding = each.writes[function.instruction_output(k)[1]]
            stores[
                added(f"nodes.{'add' if adding else 'store'}({cell.array!r}, {cell.row}, {{0}})", *uses)
            ] = cell
            continue
        if operation == ca.OP_INPUT:
            cell = each.reads[arguments[1]]
            made = added(f"nodes.load({cell.array!r}, {cell.row})", by_node=cell.array != "numbers")
            loads[cell] = made
        elif operation == ca.OP_CONST:
            made = added(f"nodes.constant(float('{float(function.instruction_constant(k))!r}'))")
        elif operation in (ca.OP_DIV, ca.OP_INV):
            if uses[-1] not in inverses:
                inverses[uses[-1]] = added(_INVERSE, uses[-1])
            made = inverses[uses[-1]]
            made = added(_PRODUCT, uses[0], made) if operation == ca.OP_DIV else made
        else:
            made = added(_OPERATIONS[operation], *uses)
        made_by[function.instruction_output(k)[0]] = made
    for k, cell in stores.items():  # A pass may overwrite what it reads.
        code[k] = code[k]._replace(after=(loads[cell],) if cell in loads else ())
    return code, list(stores)


def _pair_inverses(code: list[_Instruction]) -> None:
    """1/a and 1/b become b/(ab) and a/(ab), since a division in double precision takes as long as 30 products.

    A pair has the same number of divisions before it, so neither of the two can be waiting for the other.
    """
    depths, single = list[int](), dict[int, int]()
    for k, instruction in enumerate(list(code)):
        dividing = instruction.text == _INVERSE and instruction.by_node
        depths.append(dividing + max((depths[used] for used in instruction.uses), default=0))
        if not dividing:
            continue
        if (other := single.pop(depths[k], None)) is None:
            single[depths[k]] = k
            continue
        (a,), (b,), product = instruction.uses, code[other].uses, len(code)
        code += [_Instruction(_PRODUCT, (a, b)), _Instruction(_INVERSE, (product,))]
        code[k], code[other] = (_Instruction(_PRODUCT, (each, product + 1)) for each in (b, a))
