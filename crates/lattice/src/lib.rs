//! Four-dimensional lattices, blocks and SIMD fields for lattice QCD.
