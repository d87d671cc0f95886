import pytest
from launch import ROOT, python


@pytest.mark.slow
def test_a_run_that_is_killed_and_resumed_equals_the_undisturbed_one():
    case = ROOT / "tests/cluster/driven.toml"
    result = python(ROOT / "tools/kill_test.py", case, "--set=time.end=0.6", "--kills", 4)
    assert result.returncode == 0, result.stdout + result.stderr
    assert result.stdout.startswith("4 kills")
