import os
import traceback

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def ranks():
    """The world: one rank under plain pytest, several for the tests in tests/mpi."""
    from landau_mpi.parallel import ranks_of

    return ranks_of()


@pytest.fixture
def shared_path(ranks, tmp_path_factory):
    """A temporary folder that all ranks agree on."""
    return ranks.on_root(lambda: tmp_path_factory.mktemp("shared"))


@pytest.fixture(scope="module", params=["own", "fixed"])
def in_frame(request):
    """The override for each frame in turn, for what must hold in both."""
    return {"method.frame": request.param}


def pytest_exception_interact(node, call, report):
    """A failure on one rank would leave the others waiting for it."""
    if node.config.getoption("--with-mpi") or node.config.getoption("--only-mpi"):
        from landau_mpi.parallel import ranks_of

        if ranks_of().size == 1:
            return
        failure = "".join(traceback.format_exception(call.excinfo.value)[-6:])
        node.config.pluginmanager.getplugin("capturemanager").stop_global_capturing()
        os.write(2, f"\nFAILED {node.nodeid}\n{failure}".encode())
        ranks_of().abort()


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the long tests")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if "slow" in item.keywords and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="a long test; use --slow"))
