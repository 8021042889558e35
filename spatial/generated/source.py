"""A program as Numba source, kept in the cache folder under its hash.

The source is made of CasADi's instructions: numbered variables, fixed operations and floating-point numbers. No name or
other text of a statement reaches it, so a model file cannot run code.
"""

import hashlib
import sys
import threading
from contextlib import suppress
from functools import lru_cache
from types import ModuleType

from spatial.compiled.cache import cache_folder, write_whole
from spatial.generated.instructions import lines_of
from spatial.generated.program import Pass, Program

_HEADER = '''"""One time step of a stated model and its adjoint. It is generated; edits have no effect."""

from spatial.compiled.threads import shared_loop
from spatial.generated.lanes import by_share, over_nodes
'''
_LOOP = """
_{name} = over_nodes([{passes}], single={single}, areas={areas})


@shared_loop
def {name}(start, stop, which, clock, numbers, fields, inputs, values, sums, saved):
    _{name}(start, stop, which, clock, numbers, fields, inputs, values, sums, saved)
"""
_loading = threading.Lock()


def source_of(program: Program, single: bool) -> str:
    """The text of a module with the program's loops.

    `single` says that all its numbers fit single precision. The adjoint is then computed in that.
    """
    parts, areas = [_HEADER], [len(each.saves) for each in program.forward]
    loops = {
        "forward": [*program.forward, program.steady],
        "one_group": program.one_group,
        "backward": program.backward,
    }
    names = {loop: [f"{loop}_{number}" for number in range(len(passes))] for loop, passes in loops.items()}
    for loop, passes in loops.items():
        pairing = single and loop != "backward"
        parts += (_function(name, each, pairing) for name, each in zip(names[loop], passes, strict=True))
    for number, shorter in enumerate(names["one_group"]):
        names["forward"][number] = f"by_share({shorter}, {names['forward'][number]})"
    for loop in ("forward", "backward"):
        passes_named = ", ".join(names[loop])
        parts.append(
            _LOOP.format(name=loop, passes=passes_named, single=single and loop == "backward", areas=areas)
        )
    return "\n".join(parts)


@lru_cache(maxsize=32)
def load(program: Program, single: bool) -> ModuleType:
    """The module with the loops `forward` and `backward`.

    The file is there to be read; what runs is the text itself. The steady pass is the last of `forward`.
    """
    source = source_of(program, single)
    stem = f"step_{hashlib.sha256(source.encode()).hexdigest()[:24]}"
    name, folder = f"{__package__}.{stem}", cache_folder()
    with _loading:
        if name not in sys.modules:
            module = ModuleType(name)
            module.__file__ = str(folder / f"{stem}.py") if folder else f"<{stem}>"
            if folder and not (folder / f"{stem}.py").exists():
                with suppress(OSError):
                    write_whole(folder / f"{stem}.py", source.encode())
            exec(compile(source, module.__file__, "exec"), vars(module))
            sys.modules[name] = module
    return sys.modules[name]


def _function(name: str, each: Pass, pairing: bool) -> str:
    body = [*([f"nodes.save({each.saves})"] if each.saves else []), *lines_of(each, pairing=pairing)]
    return f"\ndef {name}(nodes):\n" + "".join(f"    {line}\n" for line in body or ["pass"])
