# The step that holds today's library to what the earlier releases promised. Sourced by run.

RELEASES=(591b3d4 692a9a4)

# Builds and runs each release's Rust tests, C examples and C tests, with its own loqo.h.
# install_from_wheel runs the last one's tests of the Python module.
earlier_releases() {
    use_release
    build_release --quiet --message-format json >"$scratch/built"
    local crates=() crate release suite
    for crate in fastrand loqo tempfile; do
        crates+=(--extern "$crate=$(grep -oE "/[^\"]*/lib$crate(-[0-9a-f]+)?\.rlib" "$scratch/built")")
    done
    for release in "${RELEASES[@]}"; do
        mkdir "$scratch/$release" && cd "$scratch/$release"
        git -C "$root" archive "$release" ampl_models examples include src/capi/layout.rs tests | tar -x
        # The C tests look for the libraries beside their executable.
        cp "$CARGO_TARGET_DIR"/release/libloqo.{a,so} .
        for suite in solver capi; do
            CARGO_MANIFEST_DIR=$PWD rustc --edition 2024 --test "tests/$suite/main.rs" -o "$suite" \
                -L "dependency=$CARGO_TARGET_DIR/release/deps" "${crates[@]}"
            # These two forbid any new name in the libraries, which no program depends on.
            "./$suite" --quiet --skip exports::the_shared_library --skip exports::the_static_library
        done
    done
}
