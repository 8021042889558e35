import csv
import json

import numpy as np
import pandas as pd

from malaria_regions.results.tables import write_csv, write_json


def test_text_cannot_run_as_a_formula_and_numbers_stay_exact(tmp_path):
    names = ["=1+1", " +A1", "-2+3", "@SUM(A1)", "a;=A1", "Nord-Est", 'Ségou, "ville"', "007"]
    frame = pd.DataFrame({"=name": names, "value": [-1 / 3] * 7 + [np.nan]})
    write_csv(frame, tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")
    header, *rows = csv.reader((tmp_path / "table.csv").read_text(encoding="utf-8-sig").splitlines())
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == ["'=1+1", "' +A1", "'-2+3", "'@SUM(A1)", "a;'=A1", *names[5:]]
    assert float(rows[0][1]) == -1 / 3 and rows[-1][1] == ""
    assert list(frame["=name"]) == names


def test_ascii_needs_no_byte_order_mark(tmp_path):
    write_csv(pd.DataFrame({"district": ["Oudalan"], "spend": [2]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes() == b"district,spend\r\nOudalan,2\r\n"


def test_json_is_strict(tmp_path):
    write_json(
        {"a": np.float32("nan"), "b": (np.int64(1), np.array([np.inf, 2])), "c": np.True_}, tmp_path / "s"
    )
    assert json.loads((tmp_path / "s").read_text()) == {"a": None, "b": [1, [None, 2]], "c": True}
