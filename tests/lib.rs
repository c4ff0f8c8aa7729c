//! Compiles and runs the README's Rust example.
#![doc = include_str!("../README.md")]
