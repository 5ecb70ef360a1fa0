//! Gauge-equivariant multigrid preconditioners: models, set-up and training.
