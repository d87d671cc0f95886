"""The commands that a run prints work when they are pasted into a shell."""

import re
import shlex

import pytest
from launch import landau

from landau_mpi.cli.arguments import build_parser


@pytest.mark.parametrize("folder", ["my run", "-it's $HOME"])
def test_the_hints_name_the_folder_whole(tmp_path, folder):
    options = ("--set=method.solver=spectral", "--set=grid.cells=16", "--wall-time=0:01")
    done = landau("run", "bkw2d", *options, "--set=time.end=1e4", f"--out={folder}", cwd=tmp_path)
    assert done.returncode == 75, done.stderr
    plot, resume = (
        build_parser().parse_args(shlex.split(hint))
        for hint in re.findall(r"landau-mpi (.*?)\)?$", done.stdout, re.MULTILINE)
    )
    assert [*map(str, plot.folders), str(resume.folder)] == [folder, folder]
