"""Help with typing a command: the Tab key, and a mistyped name."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from lpx.cli.main import main
from tests.support import ROOT

PLUGIN = f"--plugin {ROOT / 'experiments' / 'affine_scaling.py'}"


def offered(line, shell="bash"):
    """Bash makes words of = and : too."""
    words = (re.sub("([=:])", r" \1 ", line).rstrip() if shell == "bash" else line).split()
    place = len(words) + line.endswith(" ")
    variables = {"COMP_WORDS": " ".join(["lpx", *words]), "COMP_CWORD": str(place)}
    variables["_LPX_COMPLETE"] = f"{shell}_complete"
    lines = CliRunner().invoke(main, env=variables, prog_name="lpx").stdout.splitlines()
    return (
        [line.removeprefix("plain,") for line in lines if line] if shell == "bash" else lines[1::3]
    )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("swe", ["sweep"]),
        ("sweep popov2022", ["popov2022"]),
        ("generate mi", ["mine.toml"]),
        ("sweep ../", ["file,../"]),
        ("sweep mine.toml:s", ["second"]),
        ("list rose", ["rosen"]),
        ("solve a.mps --method highs-s", ["highs-simplex"]),
        ("solve a.mps --set x", ["xFIN="]),
        ("sweep popov2022 --set xT", ["xTOL="]),
        ("sweep popov2022 --set xD", []),
        ("sweep --set xD", ["xDLT="]),
        ("sweep --set method=rosen --set a", ["active_tol="]),
        ("sweep classical --set method=exterior-", ["exterior-exact"]),
        ("sweep --set method=rosen,highs-i", ["rosen,highs-ipm"]),
        ("sweep popov2022 --set shape=", ["tall", "wide"]),
        (f"sweep {PLUGIN} --set method=aff", ["affine-scaling"]),
        (f"sweep {PLUGIN} --set big", ["big_m="]),
        ("sweep missing.toml --plugin missing.py --set nzp", ["nzproc="]),
    ],
)
def test_tab_completes(tmp_path, monkeypatch, line, expected):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text('[[part]]\nname = "first"\n[[part]]\nname = "second"')
    assert offered(line) == expected


def test_other_shells_replace_the_whole_word():
    assert offered("sweep --set method=ros", "zsh") == ["method=rosen"]


def test_a_mistyped_command_gets_a_suggestion(lpx):
    result = lpx("swep")
    assert result.exit_code == 2 and "did you mean 'sweep'?" in result.stderr
