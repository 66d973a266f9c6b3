import pytest

from lpx.errors import InputError
from lpx.runner.request import Request, gather_settings

CONFIG = '[method]\nname = "smooth-penalty"\n'


def grid(**settings):
    given = gather_settings({"method": "barrier-lagrangian", **settings})
    return Request(settings=given).sweeps()[0].experiment.grid


@pytest.mark.parametrize(
    ("name", "text", "values"),
    [
        ("xEPS", "log:0.01:10:7", [0.01, 0.0316, 0.1, 0.316, 1, 3.16, 10]),
        ("xEPS", "log:1e3:1e-12:4", [1000, 0.01, 1e-7, 1e-12]),
        ("xEPS", "5, LOG: 1 : 4 : 3", [5, 1, 2, 4]),
        ("nzproc", "lin:0:1:5", [0, 0.25, 0.5, 0.75, 1]),
        ("nzproc", "lin:0.1:0.4:4", [0.1, 0.2, 0.3, 0.4]),
        ("nzproc", "lin:0:1:4", [0, 0.333, 0.667, 1]),
        ("size", "log:10:10000:7", [10, 32, 100, 316, 1000, 3160, 10000]),
    ],
)
def test_the_values_are_those_that_one_would_type(name, text, values):
    assert grid(**{name: text}) == {name: values}


@pytest.mark.parametrize("ends", ["lin:0.1:0.35", "log:0.003:70", "log:1:1.625625"])
def test_a_finer_grid_holds_the_coarser(ends):
    coarse = grid(xEPS=f"{ends}:9")["xEPS"]
    for step in (2, 3):
        assert grid(xEPS=f"{ends}:{8 * step + 1}")["xEPS"][::step] == coarse


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("log:0:1:3", "ends > 0"),
        ("log:1:10", "FIRST:LAST:COUNT"),
        ("lin:a:1:3", "FIRST:LAST:COUNT"),
        ("lin:1:2:1", "count from 2"),
        ("lin:1:2:2.5", "count from 2"),
        ("lin:1:2:1e12", "count from 2"),
        ("lin:1:inf:3", "finite"),
        ("log:nan:1:3", "finite"),
        ("lin:1:1.001:3", "gives 1 twice"),
        ("lin:-0.1:0.2:4", "xEPS must be a number > 0, not -0.1"),
        ("1,log:1:10:2", "value 1 twice"),
    ],
)
def test_a_bad_range_names_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        grid(xEPS=text)


def test_a_range_in_a_config_reuses_the_runs_of_typed_values(lpx, tmp_path):
    options = ["mine.toml", "--size", 5, "--jobs", 1, "--out", "o"]
    (tmp_path / "mine.toml").write_text(CONFIG + "[grid]\nxEPS = [0.0316, 0.1]")
    assert lpx("sweep", *options).exit_code == 0
    (tmp_path / "mine.toml").write_text(CONFIG + '[grid]\nxEPS = "log:0.01:10:7"')
    assert "7 runs, 2 stored" in lpx("sweep", *options, "--dry-run").stdout
    (tmp_path / "mine.toml").write_text(CONFIG + 'xEPS = "log:0.01:10:7"')
    assert "7 runs, 2 stored" in lpx("sweep", *options, "--dry-run").stdout
