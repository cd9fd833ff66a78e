# The steps that install loqo as docs/install.md says. Sourced by run.
# They share the release build's target folder, so each compiles this crate alone.

UTILITY_OPTIMUM=8.0176798
C_RUNTIME='lib(c|m|dl|pthread|rt|gcc_s)\.so\.[0-9]+|ld-linux.*'

# Cargo takes every copy of this crate for the same one, and would install the last build unread.
# So that build goes before an install, and the install's own build goes after it.
forget_builds() {
    cargo clean --quiet --release --package loqo
    trap 'cargo clean --quiet --release --package loqo' EXIT
}

# The executable must solve a model far from the sources, and need only the C runtime.
check_executable() {
    mkdir "$scratch/elsewhere"
    cp "$root/ampl_models/utility.nl" "$scratch/elsewhere"
    expect_optimum "$UTILITY_OPTIMUM" env --ignore-environment --chdir "$scratch/elsewhere" "$1" utility
    readelf --dynamic "$1" | sed -n 's/.*(NEEDED).*\[\(.*\)\]/\1/p' >"$scratch/libraries"
    grep -q '^libc\.' "$scratch/libraries"
    if grep -vxE "$C_RUNTIME" "$scratch/libraries"; then
        fail "$1 needs more than the C runtime"
    fi
}

# Installs the last commit, whatever the working tree holds.
install_from_git() {
    forget_builds
    cargo install --locked --git "file://$root" --root "$scratch" loqo
    check_executable "$scratch/bin/loqo"
}

# With libclang out of sight, this one also builds from the checked-in bindings.
install_from_archive() {
    forget_builds
    rm -f "$CARGO_TARGET_DIR"/package/loqo-*.crate
    cargo package --locked --allow-dirty --no-verify
    tar --extract --file "$CARGO_TARGET_DIR"/package/loqo-*.crate --directory "$scratch"
    LIBCLANG_PATH=$scratch/none cargo install --locked --path "$scratch"/loqo-* --root "$scratch"
    check_executable "$scratch/bin/loqo"
}

install_from_wheel() {
    forget_builds
    pip wheel --quiet --no-deps --wheel-dir "$scratch" .
    python3 -m venv "$scratch/venv"
    # No Rust, no compiler and no other loqo.
    local in_venv=(env "PATH=$scratch/venv/bin") notice
    "${in_venv[@]}" pip install --quiet --no-index "$scratch"/loqo-*.whl
    check_executable "$scratch/venv/bin/loqo"
    for notice in LICENSE-MIT LICENSE-APACHE LICENSE-THIRD-PARTY vendor/asl/NOTICE; do
        cmp "$notice" "$scratch"/venv/lib/python3*/site-packages/loqo-*.dist-info/licenses/"$notice"
    done
    "$scratch/venv/bin/pip" install --quiet --only-binary :all: -c .ci/requirements.txt \
        -r tests/pyomo/requirements.txt -r tests/python/requirements.txt
    # Collecting tests/python imports the module, so here tests/pyomo runs through it too.
    "${in_venv[@]}" "HOME=$scratch" pytest --quiet -p no:cacheprovider tests/pyomo tests/python
}
