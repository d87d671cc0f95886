import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from landau_mpi.parallel.threads import single_threaded


def test_blas_has_one_thread_inside_and_the_hosts_count_after_even_a_failure():
    def counts():
        return [one["num_threads"] for one in threadpool_info() if "numpy" in one["filepath"]]

    with threadpool_limits(2):
        if counts() != [2]:
            pytest.skip("this numpy has no threaded BLAS of its own")
        with single_threaded():
            assert counts() == [1]
        assert counts() == [2]
        with pytest.raises(KeyError), single_threaded():
            raise KeyError
        assert counts() == [2]
