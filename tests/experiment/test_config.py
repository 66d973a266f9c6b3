import codecs
import json
from dataclasses import replace

import pytest

from lpx.errors import InputError
from lpx.experiment.config import built_in_configs
from lpx.experiment.definition import Experiment
from lpx.runner.request import Request

CONFIG = """\
# Опыт
[problem]
size = 5
[method]
name = "smooth-penalty"
[grid]
xEPS = [1, 2]
"""


def experiment_in(folder, content):
    path = folder / "mine.toml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return Request(str(path)).sweeps()[0].experiment


@pytest.mark.parametrize(
    "content",
    [
        CONFIG.encode("utf-8-sig"),
        CONFIG.encode("utf-16"),
        CONFIG.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CONFIG.encode("utf-16-be"),
        CONFIG.replace("\n", "\r\n").encode("cp1251"),
    ],
)
def test_encoding_and_line_ends_do_not_matter(tmp_path, content):
    assert experiment_in(tmp_path, content) == experiment_in(tmp_path, CONFIG)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("# nothing\n", "is empty"),
        (b"abc\0\1\2", "binary"),
        ("[grid", "not valid TOML"),
        (CONFIG + "xTOL, shrink = [[1, 0.5]]", "line 8.*needs quotes"),
        (CONFIG.replace("size ", "size\xa0"), "no-break space"),
        (CONFIG.replace('"', "\u201d"), "curly quotes"),
        (CONFIG + "digits = [2]", "top of the config"),
        (f'title = "Опыт"\n{CONFIG}'.encode("cp1251"), "save it as UTF-8"),
        (CONFIG.replace("[grid]", "[gird]"), "did you mean 'grid'"),
        (CONFIG.replace("size", "sise"), "did you mean 'size'"),
        (CONFIG.replace("xEPS", "xESP"), "did you mean 'xEPS'"),
        (CONFIG.replace("smooth-", "smoth-"), "did you mean 'smooth-penalty'"),
        (CONFIG.replace("[1, 2]", "[]"), "xEPS is empty"),
        (CONFIG.replace("[1, 2]", "[1, nan]"), "xEPS must be"),
        (CONFIG.replace("[1, 2]", "[true]"), "xEPS must be"),
        (CONFIG.replace("5", "[5, 6]"), "belongs in"),
        (CONFIG + "size = [5]", "both an axis"),
        (CONFIG + '[table]\nrows = "xTOL"', "xTOL"),
        (CONFIG + "[published]\nrows = 3", "must be a table"),
        ("[problem]\nsize = 5", "lacks a .method."),
        (f'plugin = "evil.py"\n{CONFIG}', "unknown key"),
        (CONFIG.replace("smooth-penalty", "os:system"), "unknown method"),
    ],
)
def test_a_bad_config_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        experiment_in(tmp_path, content)


@pytest.mark.parametrize("name", built_in_configs())
def test_built_in_configs_resolve_and_survive_the_manifest(name):
    for sweep in Request(name).sweeps():
        stored = json.loads(json.dumps(sweep.experiment.to_json()))
        assert Experiment.from_json(stored) == sweep.experiment


def test_a_parameter_added_in_a_later_release_changes_no_key(tmp_path):
    now = experiment_in(tmp_path, CONFIG)
    method = replace(now.methods[0], defaults=now.methods[0].defaults | {"new": 1.0})
    later = replace(now, methods=[method])
    assert [key for key, *_ in later.runs()] == [key for key, *_ in now.runs()]
