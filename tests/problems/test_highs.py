import subprocess
import sys

CALLER = """
import sys
import highspy, numpy as np, lpx
from scipy import sparse

def own():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.addVariable(0, 1, 1)
    assert highs.run() == highspy.HighsStatus.kOk

def through_lpx():
    A = sparse.random_array((60, 200), density=0.5, rng=0)  # large enough for presolve
    assert lpx.linprog(-np.ones(200), A, np.ones(60)).success
    assert lpx.solve(lpx.GeneralLP([[1]], [1], 2, 3, 0, 1), norm="l1").kind == 1
    bowl = lpx.minimize(lambda x: x @ x, [2, 2], bounds=[(1, 3)] * 2, method="zoutendijk")
    assert bowl.success

through_lpx()
print("lpx has spoken", flush=True)
own()
through_lpx()
own()
"""


def test_lpx_is_silent_and_leaves_the_scheduler_of_highs_to_its_caller():
    done = subprocess.run([sys.executable, "-c", CALLER], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("lpx has spoken")
