# The steps that install loqo as docs/install.md says. Sourced by run.

UTILITY_OPTIMUM=8.0176798
# What can go wrong with Cargo's installs is that their sources are incomplete, so they need not
# optimise. They share their dependencies with without_c_compiler.
UNOPTIMISED=(--debug --config profile.dev.opt-level=0)
C_RUNTIME='lib(c|m|dl|pthread|rt|gcc_s)\.so\.[0-9]+|ld-linux.*'

# Cargo takes every copy of this crate for the same one, and would install the last build unread.
# So that build goes before an install, and the install's own build goes after it.
forget_builds() {
    cargo clean --quiet --profile dev --package loqo
    trap 'cargo clean --quiet --profile dev --package loqo' EXIT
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
    cargo install --locked "${UNOPTIMISED[@]}" --git "file://$root" --root "$scratch" loqo
    check_executable "$scratch/bin/loqo"
}

# With libclang out of sight, this one also builds from the checked-in bindings.
install_from_archive() {
    forget_builds
    rm -f "$CARGO_TARGET_DIR"/package/loqo-*.crate
    cargo package --locked --allow-dirty --no-verify
    tar --extract --file "$CARGO_TARGET_DIR"/package/loqo-*.crate --directory "$scratch"
    LIBCLANG_PATH=$scratch/none cargo install --locked "${UNOPTIMISED[@]}" \
        --path "$scratch"/loqo-* --root "$scratch"
    check_executable "$scratch/bin/loqo"
}

# Pyomo's reduced Hessian needs this library, of which Pyomo's wheel has only the source.
compile_pynumero() {
    install_packages libamplsolver-dev
    mkdir -p "$scratch/.pyomo/lib"
    g++ -w -shared -fPIC -I/usr/include/ampl-netlib-solvers -o "$scratch/.pyomo/lib/libpynumero_ASL.so" \
        "$scratch"/venv/lib/python3*/site-packages/pyomo/contrib/pynumero/src/AmplInterface.cpp -lamplsolver
}

# This compiles nothing after use_release.
install_from_wheel() {
    pip wheel --quiet --no-deps --wheel-dir "$scratch" .
    python3 -m venv "$scratch/venv"
    # No Rust, no compiler and no other loqo.
    local in_venv=(env "PATH=$scratch/venv/bin" "HOME=$scratch") notice
    local install=("$scratch/venv/bin/pip" install --quiet --no-compile --only-binary :all:)
    install+=(-c .ci/requirements.txt -c tests/python/requirements.txt)
    "${install[@]}" "$scratch"/loqo-*.whl
    check_executable "$scratch/venv/bin/loqo"
    for notice in LICENSE-MIT LICENSE-APACHE LICENSE-THIRD-PARTY vendor/asl/NOTICE; do
        cmp "$notice" "$scratch"/venv/lib/python3*/site-packages/loqo-*.dist-info/licenses/"$notice"
    done
    # So far there are only NumPy and SciPy.
    "${in_venv[@]}" python -c 'import loqo; assert loqo.Solver([1], lower=2).solve().x == [2]'
    "${install[@]}" -r tests/pyomo/requirements.txt -r tests/python/requirements.txt
    compile_pynumero
    git show "${RELEASES[-1]}:tests/python/test_module.py" >"$scratch/test_earlier_module.py"
    cd "$scratch/elsewhere"
    # Collecting tests/python imports the module, so here tests/pyomo runs through it too.
    "${in_venv[@]}" "LOQO_WHEEL=$(echo "$scratch"/loqo-*.whl)" \
        pytest --quiet -p no:cacheprovider "$root"/tests/{pyomo,python}
    "${in_venv[@]}" pytest --quiet -p no:cacheprovider "$scratch/test_earlier_module.py"
}
