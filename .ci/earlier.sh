# The step that holds today's library to what the first release promised. Sourced by run.

RELEASE=591b3d4

# Builds and runs that release's Rust tests, C examples and C tests, with its own loqo.h.
earlier_release() {
    use_release
    git archive "$RELEASE" ampl_models examples include src/capi/layout.rs tests | tar -x -C "$scratch"
    cargo build --locked --release --quiet --message-format json >"$scratch/built"
    local crates=() crate suite
    for crate in fastrand loqo tempfile; do
        crates+=(--extern "$crate=$(grep -oE "/[^\"]*/lib$crate(-\w+)?\.rlib" "$scratch/built")")
    done
    cd "$scratch"
    # The C tests look for the libraries beside their executable.
    cp "$CARGO_TARGET_DIR"/release/libloqo.{a,so} .
    for suite in solver capi; do
        CARGO_MANIFEST_DIR=$scratch rustc --edition 2024 --test "tests/$suite/main.rs" -o "$suite" \
            -L "dependency=$CARGO_TARGET_DIR/release/deps" "${crates[@]}"
        "./$suite" --quiet
    done
}
