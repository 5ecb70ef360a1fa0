//! Benchmarks of equigrid's kernels (see `README.md`), and the tests of the manual's Rust snippets.

#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct Library;

#[cfg(doctest)]
#[doc = include_str!("../../docs/hadrons.md")]
struct Hadrons;
