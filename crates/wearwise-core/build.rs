//! Links the system OpenBLAS for the `lapack` feature. The `openblas-src` crate would do the
//! same, but brings an HTTP client and a TLS stack into the build.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if std::env::var_os("CARGO_FEATURE_LAPACK").is_some() {
        println!("cargo::rustc-link-lib=openblas");
    }
}
