"""The executable of each system, used as AMPL and people use it."""

import fcntl
import json
import math
import shutil
import signal
import struct
import termios
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = {
    "markowitz": -0.64424297,
    "markowitz2": -0.64424297,
    "utility": 8.0176798,
    "fac_loc": 11.732051,
    "fac_loc2": 14.381240,
}
# One variable in a nonlinear objective, and this many imported functions.
HEADER = "3 1 1 0\n1 0 1 0 0\n0 1\n0 0\n0 1 0\n0 {} 0 1\n0 0 0 0 0\n0 1\n0 0\n0 0 0 0 0\n"
PIPE_SIZE = 4096
only_windows = pytest.mark.parametrize("system", ["windows-x86_64"], indirect=True)


def copy(name):
    return Path(shutil.copy(ROOT / name, "."))


def names_here():
    return {path.name for path in Path().iterdir()}


def assert_optimum(output, objective):
    answer = json.loads(output)
    assert answer["solve_result_num"] == 0
    assert answer["objective"] == pytest.approx(objective, rel=1e-6)


def read_sol(name):
    """The result code, and the values that come before it."""
    values, ending = Path(name).read_text().split("\nOptions\n")[1].split("objno ")
    return int(ending.split()[1]), [float(value) for value in values.split()]


def test_the_version_names_the_system(system):
    kind, machine = system.name.split("-")
    assert f"({kind.title()} {machine}), ASL(" in system.run("-v")


@pytest.mark.parametrize("name", MANUAL)
def test_the_manuals_models(system, name):
    copy(f"ampl_models/{name}.nl")
    assert_optimum(system.run(name, "--json"), MANUAL[name])


def test_a_dense_factor_on_two_threads(system):
    copy("ampl_models/markowitz.nl")
    assert_optimum(system.run("markowitz", "lift=0", "threads=2", "--json"), MANUAL["markowitz"])


def test_ampls_call_with_a_full_path_and_options(system, folder):
    text = (ROOT / "ampl_models/fac_loc.nl").read_bytes()
    Path("a site.nl").write_bytes(text.replace(b"\n", b"\r\n"))
    output = system.run(system.path(folder / "a site"), "-AMPL", loqo_options="tol=1e-9 sigfig=?")
    assert "sigfig=9" in output.splitlines()
    code, values = read_sol("a site.sol")
    assert (code, values[-2:]) == (0, pytest.approx([3**-0.5, 0], abs=1e-4))


def test_a_binary_stub_gets_a_binary_answer(system):
    # Minimise exp(x) - 26x, from x = 1.
    body = struct.pack("<ciicici", b"O", 0, 0, b"o", 44, b"v", 0)
    body += struct.pack("<ciid", b"x", 1, 0, 1) + b"b3" + struct.pack("<ci", b"k", 0)
    body += struct.pack("<ciiid", b"G", 0, 1, 0, -26)
    Path("b.nl").write_bytes(b"b" + HEADER.format(0).encode() + body)
    system.run("b", "-AMPL")
    rest, records = Path("b.sol").read_bytes(), []
    while rest:
        [size] = struct.unpack_from("<i", rest)
        assert rest[4 + size : 8 + size] == rest[:4]
        records.append(rest[4 : 4 + size])
        rest = rest[8 + size :]
    assert records[0] == b"binary" and records[1].startswith(b"LOQO: optimal solution")
    x = records[records.index(struct.pack("<ii", 0, 0)) - 1]
    assert struct.unpack("<d", x) == pytest.approx([math.log(26)], rel=1e-5)


def test_an_mps_file_replaces_its_earlier_answer(system, folder):
    model = copy("examples/mps/bakery.mps").rename("the bakery.mps")
    Path("bakery.out").write_text("earlier")
    assert_optimum(system.run(system.path(folder / model), "--json"), 190)
    lines = [line.split() for line in Path("bakery.out").read_text().splitlines()]
    assert [float(words[2]) for words in lines if "bread" in words] == pytest.approx([30])
    assert names_here() == {"bakery.out", "the bakery.mps"}


def test_bad_input_names_its_place(system):
    Path("cut.nl").write_bytes((ROOT / "ampl_models/utility.nl").read_bytes()[:2000])
    assert "cut.nl: line " in system.run("cut", status=1)
    assert "did you mean max_iter?" in system.run("cut", "max_itr=1", status=2)


def test_a_start_where_the_model_is_undefined(system):
    # Minimise x - 3 log(x), from x = -1. The ASL leaves the logarithm by a long jump.
    body = "O0 0\no2\nn-3\no43\nv0\nx1\n0 -1\nb\n3\nk0\nG0 1\n0 1\n"
    Path("m.nl").write_text("g" + HEADER.format(0) + body)
    assert_optimum(system.run("m", "--json"), 3 - 3 * math.log(3))


def test_imported_functions(system, folder, asl_headers):
    library = folder / "my functions.dll"
    system.compile("-shared", "-fPIC", *asl_headers, ROOT / "tests/ampl/functions.c", "-o", library)
    body = "F0 0 1 barrier\nO0 0\nf0 1\nv0\nb\n0 0.5 10\nk0\nG0 1\n0 0\n"
    Path("m.nl").write_text("g" + HEADER.format(1) + body)
    assert_optimum(system.run("m", "--json", AMPLFUNC=system.path(library)), 4)
    assert_optimum(system.run("m", "--json", "-i", library.name), 4)
    answer = json.loads(system.run("m", "--json", "-i", "absent.dll"))
    assert answer["solve_result_num"] == 530
    assert "cannot load" in answer["message"] and "absent.dll" in answer["message"]


def interrupted_run(system):
    copy("ampl_models/fac_loc.nl")
    arguments, names = ("fac_loc", "-AMPL", "verbose=3"), Path("fac_loc.col")
    names.write_text("east\nnorth\n")
    opening = system.run(*arguments).index("\n   1 ")
    Path("fac_loc.sol").unlink()
    # A long name fills the pipe, so that the run waits at the line of iteration 1. Any sooner, it
    # might be abandoned in its set-up, which is slow in an emulator.
    filled = PIPE_SIZE - 20
    names.write_text("e" * (filled - opening) + "east\nnorth\n")
    # A background job ignores the signal, and its children would too. A handler is not inherited.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process = system.start(system.loqo, *arguments, pipesize=PIPE_SIZE)
    deadline = time.monotonic() + 60
    while struct.unpack("i", fcntl.ioctl(process.stdout, termios.FIONREAD, bytes(4)))[0] < filled:
        assert time.monotonic() < deadline
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    # Windows runs the handler on a new thread, which gives no sign when it has run.
    time.sleep(3)
    return process


def test_ctrl_c_returns_a_point(system):
    process = interrupted_run(system)
    assert process.stdout.read().endswith("INTERRUPTED\n")
    assert (process.wait(), read_sol("fac_loc.sol")[0]) == (0, 402)


def test_a_later_ctrl_c_ends_the_process(system):
    process = interrupted_run(system)
    assert process.poll() is None
    process.send_signal(signal.SIGINT)
    # Wine passes on the last byte of STATUS_CONTROL_C_EXIT.
    assert process.wait(timeout=60) == (0x3A if system.is_windows else -signal.SIGINT)
    assert "fac_loc.sol" not in names_here()


@only_windows
def test_an_answer_that_another_program_has_open(system):
    copy("examples/mps/bakery.mps")
    system.compile(Path(__file__).with_name("hold.c"), "-o", "hold.exe")
    Path("bakery.out").write_text("earlier")
    files = names_here()
    holder = system.start("hold.exe", "bakery.out")
    assert holder.stdout.readline() == "holding\n"
    assert "bakery.out: cannot write it" in system.run("bakery.mps", status=1)
    assert (Path("bakery.out").read_text(), names_here()) == ("earlier", files)

    process = system.start(system.loqo, "bakery.mps")
    while process.poll() is None and names_here() == files:
        time.sleep(0.01)
    time.sleep(0.2)
    holder.communicate()
    assert "optimal solution" in process.communicate()[0] and process.returncode == 0
    assert Path("bakery.out").read_text().startswith("COLUMNS SECTION")
