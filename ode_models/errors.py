"""The error for a model, or a request about one, that cannot be used."""

from collections.abc import Iterable
from difflib import get_close_matches


class ModelError(ValueError):
    """Bad input. The message is one line that names the key, the cause and the remedy."""


def unknown(kind: str, name: object, valid: Iterable[str]) -> ModelError:
    """The refusal of a name, with the nearest valid one and then all of them."""
    names = list(valid)
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return ModelError(f"Unknown {kind} {name!r}.{hint} Valid names: {', '.join(names) or 'none'}.")
