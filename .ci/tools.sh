# What the steps need, and what they share. Sourced by run and release.

fail() {
    echo "error: $*" >&2
    exit 1
}

# Sets $work, the folder for builds and tools.
use_work_folder() {
    if [[ -z ${CI_WORK:-} ]]; then
        CI_WORK=$(mktemp -d)
        trap 'rm -rf "$CI_WORK"' EXIT
        # Nothing is kept, so nothing would repay it.
        export CARGO_INCREMENTAL=0
    fi
    mkdir -p "$CI_WORK"
    work=$(realpath "$CI_WORK")
    export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}
    # Python compiles only the modules that are used, and not into the checkout.
    export PYTHONPYCACHEPREFIX=$work/pycache PIP_DISABLE_PIP_VERSION_CHECK=1
    PATH=$work/venv/bin:$PATH
}

install_packages() {
    local missing=() package
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
        "${apt[@]}" update
        "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null
    fi
}

install_python_packages() {
    install_packages python3-venv
    [[ -d $work/venv ]] || python3 -m venv "$work/venv"
    "$work/venv/bin/pip" install --quiet --no-compile --only-binary :all: "$@"
}

install_tools() {
    install_packages binutils g++ libclang-dev valgrind
    install_python_packages -r .ci/requirements.txt \
        -r tests/pyomo/requirements.txt -r examples/frontier/requirements.txt
}

# The build that the wheel makes too, so that every step shares it.
build_release() {
    cargo build --locked --release --workspace "$@"
}

# Builds the release and puts it on the PATH.
use_release() {
    build_release
    PATH=$CARGO_TARGET_DIR/release:$PATH
}

# expect_optimum VALUE COMMAND...: the command, a call of loqo, must reach this objective.
expect_optimum() {
    "${@:2}" --json | python3 -c '
import json, math, sys
answer = json.load(sys.stdin)
print(answer["message"])
is_near = math.isclose(answer["objective"], float(sys.argv[1]), rel_tol=1e-6)
sys.exit(0 if answer["solve_result_num"] == 0 and is_near else f"expected {sys.argv[1]}")
' "$1"
}
