import pytest

import malaria_regions as mr


@pytest.fixture
def runs_only(monkeypatch):
    """A study's folder gets its finished runs, but none of the files that take seconds to draw."""
    monkeypatch.setattr(mr.study.Study, "save", lambda *_: None)
