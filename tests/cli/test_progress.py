from landau_mpi.cli.console import Console
from landau_mpi.cli.progress import compiling_lines
from landau_mpi.jit import compilation


def test_compiling_is_announced_once_and_then_shown_every_few_seconds(capsys, monkeypatch):
    announce = compiling_lines(Console(speaks=True))
    for seconds in range(0, 14, 2):
        monkeypatch.setattr(compilation, "seconds", seconds)
        announce()
    first, *later = capsys.readouterr().out.splitlines()
    assert first.startswith("Compiling kernels")
    assert later == [f"  still compiling: {k} kernels in {2 * k} s" for k in (3, 6)]
