"""The spatial model: kernel, forward solve, adjoint, cost, calibration, eradicability. Internal."""
