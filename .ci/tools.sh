# What the steps need, and what they share. Sourced by run.

fail() {
    echo "error: $*" >&2
    exit 1
}

install_tools() {
    local missing=() package
    for package in binutils g++ libclang-dev python3-venv valgrind; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    if ((${#missing[@]})); then
        local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600)
        "${apt[@]}" update
        "${apt[@]}" install --no-install-recommends "${missing[@]}" >/dev/null
    fi
    [[ -d $work/venv ]] || python3 -m venv "$work/venv"
    pip install --quiet --only-binary :all: -r .ci/requirements.txt \
        -r tests/pyomo/requirements.txt -r examples/frontier/requirements.txt
}

# Builds the release and puts it on the PATH.
use_release() {
    cargo build --locked --release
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
