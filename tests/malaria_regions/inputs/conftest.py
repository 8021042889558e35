import pytest

from tests.malaria_regions.inputs.samples import COUNTRY, geojson


@pytest.fixture
def country(tmp_path):
    """The keys of a scenario on Earth."""
    return {"domain.boundary": geojson(tmp_path / "country.geojson", [COUNTRY])}
