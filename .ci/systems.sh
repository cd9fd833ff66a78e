# The steps for systems other than this one. Sourced by run.

# Runs the programs in the release files, those of other systems under QEMU and Wine.
# Optimising the solver four more times would take as long as all the other steps.
release_files() {
    install_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user wine64
    export DIST=$scratch/dist
    CI_WORK=$work LIGHTLY_OPTIMISED=1 bash .ci/release
    pytest --quiet -p no:cacheprovider --basetemp "$scratch/tests" tests/release
}

# MSVC has none of GCC's extensions, and no arrays of variable length.
standard_c() {
    use_release
    local headers flags=(-std=c11 -pedantic-errors -Werror=vla -Werror=pointer-arith -fsyntax-only)
    headers=$(build_release --quiet --message-format json |
        grep -oP '"LOQO_ASL_HEADERS","\K[^"]+')
    # The ASL takes ssize_t from POSIX. For MSVC the build defines it.
    cc "${flags[@]}" -D_POSIX_C_SOURCE=200809L -isystem "${headers%:*}" -isystem "${headers#*:}" \
        vendor/asl/*.c
    cc "${flags[@]}" -Iinclude examples/c/*.c
    if grep -nE '\b__(asm|attribute|builtin|extension|typeof)' vendor/asl/{*.[ch],edits} include/*; then
        fail "that needs GCC"
    fi
}

# Serves $scratch/served on loopback until the step ends, and sets $server to its address.
serve() {
    exec 3< <(exec python3 -u -m http.server --bind 127.0.0.1 --directory "$scratch/served" 0 2>/dev/null)
    trap "kill $!" EXIT
    local announcement
    read -r -u 3 announcement
    server=$(grep -oE 'http://127\.0\.0\.1:[0-9]+' <<<"$announcement")
}

# Makes a folder for the PATH that has the system's programs, except for the named ones.
programs_except() {
    local folder
    folder=$(mktemp -d -p "$scratch")
    ln -s /usr/bin/* "$folder"
    ln -sf "$(rustc --print sysroot)"/bin/* "$folder"
    rm -f "${@/#/$folder/}"
    echo "$folder"
}

# check_offline PROGRAMS FILE: builds with this PATH, and the server's FILE as the ASL's home.
check_offline() {
    PATH=$1 LOQO_ASL_URL=$server/$2 XDG_CACHE_HOME=$scratch/cache no_proxy=127.0.0.1 \
        cargo check --locked --offline --lib 2>"$scratch/said"
}

# A build where there is no apt.
download() {
    install_packages curl wget
    # Fills the usual cache, from which the server gets the archive.
    cargo check --locked --lib
    local name programs server
    name=$(cut -d' ' -f3 vendor/asl/pin)
    mkdir "$scratch/served"
    cp "${XDG_CACHE_HOME:-$HOME/.cache}/loqo/$name" "$scratch/served/by-curl"
    cp "$scratch"/served/{by-curl,by-wget}
    head -c 1000 "$scratch/served/by-curl" >"$scratch/served/damaged"
    serve
    programs=$(programs_except apt-get wget)

    ! check_offline "$programs" absent || fail "a build without the ASL succeeded"
    grep -F "cannot download $server/absent" "$scratch/said"
    ! check_offline "$programs" damaged || fail "a damaged archive was accepted"
    grep -F "$name has the SHA-256 sum" "$scratch/said"
    test ! -e "$scratch/cache/loqo/$name"

    check_offline "$programs" by-curl || fail "$(<"$scratch/said")"
    cmp "$scratch/served/by-curl" "$scratch/cache/loqo/$name"
    rm -r "$scratch/cache"
    check_offline "$(programs_except apt-get curl)" by-wget || fail "$(<"$scratch/said")"
    cmp "$scratch/served/by-wget" "$scratch/cache/loqo/$name"
}
