"""`python -m jishindo_worker CONCURRENCY QUEUE...`, as the launcher and `jishindo worker` start it."""

import os
import sys
import warnings

# One process a core: more threads were many times slower under load. Must precede the imports.
for variable in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
    os.environ[f"{variable}_NUM_THREADS"] = "1"
# Polars' threads don't spin, and a large table's plan and merge leave the other cores idle.
os.environ["POLARS_MAX_THREADS"] = "2"
# With an arena for each thread, polars holds on to 200 MB that a large table has finished with.
os.environ["_RJEM_MALLOC_CONF"] = "narenas:1,dirty_decay_ms:200,muzzy_decay_ms:0"


def main() -> int:
    from jishindo.jobs import membership
    from jishindo_worker.app import run_worker

    # Celery's concern is pickle, which is switched off.
    warnings.filterwarnings("ignore", message="(?s).*superuser privileges")
    return run_worker(*membership.from_environment(), sys.argv[2:], int(sys.argv[1]))


if __name__ == "__main__":
    sys.exit(main())
