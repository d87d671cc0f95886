import numpy as np

from landau_mpi.jit import kernel
from landau_mpi.jit.lanes import LANES, load
from landau_mpi.jit.vectors import load_whole, store_whole


@kernel
def there_and_back(numbers):
    kept, found = np.empty(LANES), np.empty(LANES, np.int64)
    store_whole(kept, 0, load(numbers, 0))
    for lane in range(LANES):
        found[lane] = load_whole(kept, lane)
    return found


def test_whole_numbers_of_either_sign_come_back_as_integers():
    numbers = [0, 1, -1, 7, -(2**20), 2**31 + 1, 2**50 - 1, -(2**50)]
    assert there_and_back(np.array(numbers, float)).tolist() == numbers
