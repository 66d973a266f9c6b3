import pytest
from click.testing import CliRunner
from threadpoolctl import threadpool_limits

from lpx.cli import main


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """As in a sweep. It also keeps parallel tests from fighting over the cores."""
    import scipy.linalg  # noqa: F401 (a library can be limited only once it is loaded)

    with threadpool_limits(1):
        yield


@pytest.fixture
def lpx(tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        return CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)

    return invoke
