import os

os.environ["MPLBACKEND"] = "agg"
# Tests run side by side, where the thread pools of NumPy and Aer only get in each other's way.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
