//! Complex reverse-mode differentiation with Adam and a gradient checker.
