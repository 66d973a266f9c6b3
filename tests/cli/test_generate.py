from pathlib import Path

import pytest


@pytest.mark.parametrize("suffix", ["mat", "npz", "mps"])
def test_generating_again_is_harmless_but_another_problem_is_not_replaced(lpx, suffix):
    generate = ["generate", "popov2022", "--size", 10, "--format", suffix, "--out", "files"]
    assert lpx(*generate, "--instances", 1).exit_code == 0
    assert lpx(*generate, "--instances", 2).exit_code == 0
    first = Path(f"files/popov-000.{suffix}")
    content = first.read_bytes()
    refused = lpx(*generate, "--seed", 1)
    assert refused.exit_code == 2 and "holds another problem" in refused.stderr
    assert first.read_bytes() == content and len(list(first.parent.iterdir())) == 2
