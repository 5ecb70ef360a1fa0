//! Vectorised Wilson and Wilson-clover Dirac operators with their even-odd form.
