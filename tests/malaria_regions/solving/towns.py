"""The three towns as a scenario."""

import json

import shapely

import malaria_regions as mr

POPULATION = (
    "15 + 500*exp(-((x-14)**2 + (y-26)**2)/32) + 300*exp(-((x-44)**2 + (y-12)**2)/50)"
    " + 260*exp(-((x-48)**2 + (y-32)**2)/12)"
)


def towns(changes=None):
    scenario = mr.Scenario(
        domain={"rectangle_km": [60, 40], "resolution_km": 2},
        data={"population": POPULATION},
        model={
            "diffusion": 0.2,
            "mosquito_mortality": 0.1,
            "infectivity": 0.15,
            "transmission": "0.0045 + 0.002*x/60",
        },
        kernel={"scale_km": 2.0},
        initial={"prevalence": "0.25 + 0.2*x/60", "mosquitoes_per_person": 0.02},
        time={"horizon_days": 720, "periods": 6, "step_days": 10},
        controls={
            "spraying": {"max": 0.2, "cost": 0.004},
            "treatment": {"max": 0.01, "cost": 0.004, "per_cure": 6.0},
            "nets": {"max": 0.8, "cost": 0.003},
        },
        costs={"area": 500, "perimeter": 600},
        solver={"compare_rules": False},
    )
    return scenario.replace(changes or {})


def districts(folder):
    """Eight boxes, and a ninth in a town that is far smaller than a triangle."""
    tiny = shapely.box(13.1, 26.1, 13.4, 26.4)
    boxes = {
        f"{'ABCD'[i]}{j}": shapely.box(15 * i, 20 * j, 15 * i + 15, 20 * j + 20) - tiny
        for i in range(4)
        for j in range(2)
    }
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shapely.geometry.mapping(shape)}
        for name, shape in (boxes | {"Tiny": tiny}).items()
    ]
    path = folder / "districts.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return {"domain.districts": {"file": str(path), "name": "name"}}
