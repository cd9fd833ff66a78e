//! Obtains, compiles and binds the AMPL Solver Library. `docs/asl.md` describes the steps.

#[cfg(feature = "ampl")]
#[path = "build/mod.rs"]
mod asl;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "ampl")]
    if let Err(error) = asl::build() {
        eprintln!("{error}");
        std::process::exit(1);
    }
}
