//! Compiles and runs the README's Rust example.
// The README is outside this package, so only the doctest may need it.
#![cfg_attr(doctest, doc = include_str!("../README.md"))]
