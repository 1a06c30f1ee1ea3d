import pytest

from tests.report.studies import record_schedulers


@pytest.fixture(scope="package")
def schedulers(tmp_path_factory):
    return record_schedulers(tmp_path_factory.mktemp("study") / "results")
