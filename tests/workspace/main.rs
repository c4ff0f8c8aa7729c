//! Tests through the facade, of what no single crate holds.

mod common;
mod hidden;
mod public_data;
mod remanufacturing;
mod replacement;
mod risk;
mod saved;
mod workloads;
