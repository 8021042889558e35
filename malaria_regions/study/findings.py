"""Everything a study found, as plain data, and the parts of it that all studies share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd

from levelset.region import Region
from malaria_regions.solving.setup import versions
from malaria_regions.study.cases import Case
from malaria_regions.study.engine import Engine
from malaria_regions.study.run import Run
from meshes.errors import InputError
from meshes.mesh import Floats, Geometry, Mesh

# The table's columns, and where each is in a run's summary.
FIGURES = {
    "spend": ("spend",),
    "cost": ("cost", "total"),
    "saving": ("saving",),
    "infections": ("infections",),
    "infected_days": ("infected_days",),
    "infections_averted": ("averted", "infections"),
    "infected_days_averted": ("averted", "infected_days"),
    "prevalence_end": ("prevalence", "end"),
    "area_km2": ("region", "area_km2"),
    "perimeter_km": ("region", "perimeter_km"),
    "pieces": ("region", "pieces"),
    "population_covered": ("region", "population"),
    **{f"spend_{kind}": ("cost", kind) for kind in ("spraying", "treatment", "nets", "area", "perimeter")},
}
CHOSEN = 0.5  # A place is in a region that covers this share of the people around it.


@dataclass(frozen=True, eq=False)
class Findings:
    """What is saved and read back. Geometry is in the mesh's km."""

    summary: dict[str, Any]
    scenario: dict[str, Any]
    given: tuple[str, ...]
    checksums: dict[str, str]
    versions: dict[str, str]
    mesh: Mesh
    crs: str | None
    fields: dict[str, Floats]  # (nodes,)
    shares: Floats  # (runs, nodes): each run's region; NaN for a run that failed or is of another map
    regions: tuple[Geometry | None, ...]  # one per run
    robust_region: Geometry | None
    district_shapes: dict[str, Geometry]
    tables: dict[str, pd.DataFrame]  # each is written as NAME.csv

    @property
    def kind(self) -> str:
        return str(self.summary["study"])

    @property
    def finished(self) -> pd.DataFrame:
        """The rows of the runs that did not fail."""
        table = self.tables["runs"]
        return table[table["status"] != "failed"]


@dataclass(frozen=True, eq=False)
class Entry:
    """A run, with the values that set it apart."""

    label: str
    values: dict[str, Any]
    case: Case
    run: Run


def gather(kind: str, entries: Sequence[Entry], engine: Engine, others: Mapping[str, Run] = {}) -> Findings:
    """The maps are on the first finished run's mesh. `others` are further runs that bear on the status."""
    finished = [entry for entry in entries if not entry.run.failed]
    if not finished:
        raise InputError(f"every run failed; {entries[0].label}: {entries[0].run.summary['error']}")
    scenario, inputs = finished[0].case.scenario, finished[0].case.inputs
    labelled = [*((entry.label, entry.run) for entry in entries), *others.items()]
    statuses = {run.summary["status"] for _, run in labelled}
    summary: dict[str, Any] = {
        "study": kind,
        "name": scenario.name,
        "currency": scenario.currency,
        "status": "incomplete" if "failed" in statuses else max(statuses),
        "warnings": _warnings(labelled),
        "notes": [],
        "seconds": engine.seconds,
        "jobs": {"done": engine.done, "reused": engine.reused},
        "runs": [
            {"run": number, "label": entry.label, "values": entry.values} | entry.run.summary
            for number, entry in enumerate(entries, start=1)
        ],
    }
    plans = [entry.run.plan if entry.case.inputs.crs == inputs.crs else None for entry in entries]
    if sum(plan is not None for plan in plans) < len(finished):
        summary["notes"].append("The maps leave out the runs whose outline is not that of the first.")
    shares = np.full((len(entries), inputs.mesh.size), np.nan, np.float32)
    for row, plan, entry in zip(shares, plans, entries, strict=True):
        if plan:
            same = np.array_equal(entry.case.inputs.mesh.points, inputs.mesh.points)
            row[:] = plan.share if same else Region.of(inputs.mesh, plan.polygon).share
    districts = inputs.districts
    return Findings(
        summary=summary,
        scenario=scenario.to_dict(),
        given=scenario._given(),
        checksums={name: each for entry in entries for name, each in entry.case.inputs.checksums.items()},
        versions=versions(),
        mesh=inputs.mesh,
        crs=inputs.crs,
        fields={"population": inputs.population, "chosen_share": np.nanmean(shares, axis=0)},
        shares=shares,
        regions=tuple(plan and plan.polygon for plan in plans),
        robust_region=None,
        district_shapes=dict(zip(districts.names, districts.polygons, strict=True)) if districts else {},
        tables=_tables(entries),
    )


def figures(summary: dict[str, Any]) -> dict[str, float]:
    """NaN for a run that failed."""
    if summary["status"] == "failed":
        return dict.fromkeys(FIGURES, np.nan)
    return {name: summary[at[0]] if len(at) == 1 else summary[at[0]][at[1]] for name, at in FIGURES.items()}


def cell(value: Any) -> Any:
    """A key's value in a table: numbers and text as they are, and anything else as text."""
    if isinstance(value, dict):
        shown = {**value, "file": PureWindowsPath(value["file"]).name} if "file" in value else value
        return ", ".join(str(each) if name == "file" else f"{name} = {each}" for name, each in shown.items())
    if isinstance(value, list):
        return f"[{', '.join(str(cell(each)) for each in value)}]"
    return str(value).lower() if value is None or isinstance(value, bool) else value


def shown(value: Any) -> str:
    """A table's cell, short enough for a label."""
    text = f"{value:,.10g}" if isinstance(value, float) else str(value)
    return text if len(text) <= 60 else text[:59] + "…"


def _tables(entries: Sequence[Entry]) -> dict[str, pd.DataFrame]:
    rows, districts = [], []
    for number, entry in enumerate(entries, start=1):
        summary, first = entry.run.summary, {"run": number, **{k: cell(v) for k, v in entry.values.items()}}
        rows.append(
            first | {"status": summary["status"]} | figures(summary) | {"error": summary.get("error", "")}
        )
        if entry.run.districts:
            districts.append(pd.DataFrame(first | entry.run.districts))
    tables = {"runs": pd.DataFrame(rows)}
    return tables | ({"districts": pd.concat(districts, ignore_index=True)} if districts else {})


def _warnings(runs: Sequence[tuple[str, Run]]) -> list[str]:
    """Failures first. A warning that several runs give, with whatever figures, is given once."""
    warnings = [f"{label} failed: {run.summary['error']}" for label, run in runs if run.failed]
    warnings += [
        f"{label} did not converge" for label, run in runs if run.summary["status"] == "not_converged"
    ]
    alike: dict[str, list[tuple[str, str]]] = {}
    for label, run in runs:
        for text in run.summary.get("warnings", ()):
            alike.setdefault(re.sub(r"\d[\d.,]*", "", text), []).append((label, text))
    warners = sum("warnings" in run.summary for _, run in runs)
    for (label, text), *rest in alike.values():
        everywhere = len(rest) + 1 >= warners and all(other == text for _, other in rest)
        warnings.append(text if everywhere else f"{text} ({label}{f', and {len(rest)} more' * bool(rest)})")
    return warnings
