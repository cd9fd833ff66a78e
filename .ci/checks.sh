# The steps that check the checkout. Sourced by run, which gives each an empty folder, $scratch.

formatting() {
    cargo fmt --all --check
    ruff format --no-cache --check
}

python_lints() {
    ruff check --no-cache
    mypy --cache-dir "$work/mypy"
}

notices() {
    python3 .ci/notices.py >"$scratch/notices"
    cmp "$scratch/notices" LICENSE-THIRD-PARTY ||
        fail "the crates have changed: run python3 .ci/notices.py > LICENSE-THIRD-PARTY"
}

clippy() {
    LOQO_BINDINGS=check cargo clippy --locked --workspace --all-targets -- --deny warnings
    cargo clippy --locked --all-targets --no-default-features -- --deny warnings
}

tests() {
    LOQO_VALGRIND=1 cargo test
}

# As on docs.rs, where the ASL's sources cannot be had.
rustdoc() {
    DOCS_RS=1 LOQO_ASL_SRC=$scratch/none RUSTDOCFLAGS='--deny warnings' cargo doc --locked --no-deps
    grep -q read_stub "$CARGO_TARGET_DIR/doc/loqo/all.html"
}

# Build scripts find their compiler through these variables; rustc's linker does not.
without_c_compiler() {
    CC=false CXX=false CARGO_PROFILE_DEV_OPT_LEVEL=0 cargo build --locked --no-default-features
}

c_link_line() {
    use_release
    cp examples/c/workshop.c "$scratch/prog.c"
    ln -s "$root/include" "$scratch/include"
    ln -s "$CARGO_TARGET_DIR" "$scratch/target"
    cd "$scratch"
    cc -O prog.c -Iinclude target/release/libloqo.a -lm
    ./a.out | tee output
    grep -qx 'profit = 36.000000' output
}

pyomo() {
    use_release
    pytest --quiet -p no:cacheprovider tests/pyomo
}

false_claims() {
    use_release
    python3 tests/claims/hunt.py "$CARGO_TARGET_DIR/release/loqo" 1 1200
}

frontier() {
    use_release
    cd "$scratch"
    python3 "$root/examples/frontier/frontier.py" --assets 40 --periods 10 --points 6 | tee table
    # As risk weighs more, the mean and the risk both fall.
    awk 'NR > 2 && ($2 > mean + 1e-5 || $3 > risk + 1e-5) { rises = 1 }
         NR == 2 { greatest_risk = $3 }
         { mean = $2; risk = $3 }
         END { exit rises || NR != 7 || risk > greatest_risk / 2 }' table ||
        fail "that is not an efficient frontier"
    test -s frontier.png
}

generators() {
    use_release
    cd "$scratch"
    local kind optimum
    for kind in markowitz markowitz2 qp_nl qp_qps; do
        python3 "$root/benches/generate.py" . "$kind" 200
    done
    optimum=$(awk '$1 == "qp_nl_200" { print $3 }' reference.tsv)
    expect_optimum "$optimum" loqo qp_nl_200.nl
    expect_optimum "$optimum" loqo qp_qps_200.qps
    optimum=$(loqo markowitz2_200.nl | awk '/^primal objective/ { print $3 }')
    expect_optimum "$optimum" loqo markowitz_200.nl
}
