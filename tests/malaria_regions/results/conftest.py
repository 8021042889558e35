import pytest

from malaria_regions import Result
from tests.malaria_regions.results.made_up import made_up


@pytest.fixture(scope="session")
def record():
    return made_up()


@pytest.fixture(scope="session")
def saved(record, tmp_path_factory):
    return Result(record).save(tmp_path_factory.mktemp("saved") / "a.zip! é")
