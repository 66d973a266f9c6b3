"""Running an experiment: its plan, its tasks, and the workers and batch jobs that do them."""

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS"], "1"
)
"""The environment for a process that has yet to load NumPy. Tasks pin their threads all the same.

Without it BLAS starts a thread for each core, and a large node's limits may not allow that.
"""
