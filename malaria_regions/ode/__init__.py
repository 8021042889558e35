"""What the `ode` commands need beside the engine: model files, and results in words and on disk."""
