"""Every built-in method, by the name that users give it."""

from typing import Any

from lpx.methods.base import Method
from lpx.registry import Registry

PEERS = {
    "highs-ipm": "peers:HighsIPM",
    "highs-simplex": "peers:HighsSimplex",
    "clarabel": "peers:Clarabel",
}
"""Established solvers."""

_HOMES = {
    "smooth-penalty": "popov.smooth_penalty:SmoothPenalty",
    "smooth-penalty-extended": "popov.smooth_penalty_extended:SmoothPenaltyExtended",
    "barrier-lagrangian": "popov.barrier_lagrangian:BarrierLagrangian",
    "barrier-lagrangian-extended": "popov.barrier_lagrangian_extended:BarrierLagrangianExtended",
    "central-path": "popov.central_path:CentralPath",
    "predictor-corrector": "predictor_corrector.method:PredictorCorrector",
    "exact-penalty": "nonlinear.exact_penalty:ExactPenalty",
    "trust-ball": "nonlinear.trust_ball:TrustBall",
    "zoutendijk": "nonlinear.feasible_directions:Zoutendijk",
    "zoutendijk-nonlinear": "nonlinear.feasible_directions:ZoutendijkNonlinear",
    "topkis-veinott": "nonlinear.feasible_directions:TopkisVeinott",
    "rosen": "nonlinear.feasible_directions:Rosen",
    "barrier": "nonlinear.sequential:Barrier",
    "exterior": "nonlinear.sequential:Exterior",
    "sqp": "nonlinear.sqp:SQP",
    **PEERS,
}

METHODS: Registry[Method[Any, Any]] = Registry(
    "method", "lpx.methods", {name: f"lpx.methods.{home}" for name, home in _HOMES.items()}
)
