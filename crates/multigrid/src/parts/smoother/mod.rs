//! The built-in smoothers.

mod network;
mod pairs;
mod polynomial;

pub(crate) use network::Network;
pub use polynomial::Polynomial;
