"""Tables for spreadsheets, and summaries as JSON."""

import json
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Where a spreadsheet would start a formula: in a cell, or after what some locales take for the end of one.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def write_csv(frame: "pd.DataFrame", path: str | Path) -> None:
    """Write the columns, without the index. Text that would run as a formula gets an apostrophe."""
    frame = frame.rename(columns=_inert)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(_inert)
    text = frame.to_csv(index=False, lineterminator="\r\n")
    # Excel takes a file for UTF-8 only if it has a byte-order mark, which plain ASCII can do without.
    Path(path).write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace"))


def _inert(value: Any) -> Any:
    return _FORMULA.sub(r"\1'", value) if isinstance(value, str) else value


def plain(value: Any) -> Any:
    """A copy that strict JSON can hold: Python's own types, and None for NaN and infinity."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(value: Any, path: str | Path) -> None:
    """Write strict JSON in ASCII, which every program reads alike."""
    Path(path).write_text(json.dumps(plain(value), indent=2, allow_nan=False) + "\n", encoding="ascii")
