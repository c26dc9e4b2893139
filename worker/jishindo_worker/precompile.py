"""`python -m jishindo_worker.precompile`: fills numba's cache in idle time, so that the first bulk job needn't."""

import os

from jishindo.jobs.broker import BULK
from jishindo.processes import PROCESSES

if __name__ == "__main__":
    os.nice(19)
    for process in PROCESSES.values():
        if process.queue == BULK:
            process.steps().warm_up()
