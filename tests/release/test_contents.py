"""What the archives and wheels hold, and what their programs need of a system."""

import re
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NOTICES = ["LICENSE-MIT", "LICENSE-APACHE", "LICENSE-THIRD-PARTY", "vendor/asl/NOTICE"]
TAGS = {
    "linux-x86_64": "manylinux_2_17_x86_64",
    "linux-aarch64": "manylinux_2_17_aarch64",
    "macos-aarch64": "macosx_11_0_arm64",
    "windows-x86_64": "win_amd64",
}
PART_OF_WINDOWS = r"api-ms-win-.*|(advapi32|bcrypt\w*|kernel32|msvcrt|ntdll|userenv|ws2_32)\.dll"
PART_OF_GLIBC = r"lib(c|m|dl|pthread|rt|util)\.so\.\d|ld-linux.*"
every_system = pytest.mark.parametrize("system", TAGS, indirect=True)
only_linux = pytest.mark.parametrize("system", ["linux-x86_64", "linux-aarch64"], indirect=True)


def output(*command):
    return subprocess.check_output(command, text=True)


def wheel_of(system):
    [path] = system.archive.parent.glob(f"loqo-*-cp310-abi3-{TAGS[system.name]}.whl")
    return path


def native_module(system):
    name = "loqo/_native.pyd" if system.is_windows else "loqo/_native.abi3.so"
    with zipfile.ZipFile(wheel_of(system)) as wheel:
        return Path(wheel.extract(name))


@every_system
def test_the_archive_has_the_notices(system):
    texts = [file.read_bytes() for file in system.unpacked.iterdir()]
    assert [name for name in NOTICES if (ROOT / name).read_bytes() not in texts] == []


@every_system
def test_the_wheel_has_the_same_executable_the_module_and_the_notices(system):
    with zipfile.ZipFile(wheel_of(system)) as wheel:

        def read(ending):
            [name] = [name for name in wheel.namelist() if name.endswith(ending)]
            return wheel.read(name)

        assert read(f".data/scripts/{system.loqo.name}") == system.loqo.read_bytes()
        for name in NOTICES:
            assert read(f"/licenses/{name}") == (ROOT / name).read_bytes()
        for file in (ROOT / "python/loqo").rglob("*.py*"):
            if file.suffix in (".py", ".pyi"):
                assert wheel.read(str(file.relative_to(ROOT / "python"))) == file.read_bytes()
        assert "loqo/py.typed" in wheel.namelist()
    assert b"PyInit__native" in native_module(system).read_bytes()


@pytest.mark.parametrize("system", ["linux-x86_64"], indirect=True)
def test_the_wheels_module_solves_a_stub(system):
    subprocess.run(
        [sys.executable, "-m", "pip", "install", "--no-deps", "--target=.", wheel_of(system)],
        check=True,
    )
    script = "import loqo, sys; print(loqo.Solver.read(sys.argv[1]).solve().objective)"
    said = output(sys.executable, "-c", script, ROOT / "ampl_models/fac_loc.nl")
    assert float(said) == pytest.approx(11.732051)


def test_the_executable_and_the_module_need_only_what_the_system_has(system):
    for file, more in (system.loqo, []), (native_module(system), ["python3.dll"]):
        if system.is_windows:
            headers = output("x86_64-w64-mingw32-objdump", "--private-headers", file)
            needed = set(re.findall(r"dll name: (\S+)", headers.lower()))
            assert needed
            assert [name for name in needed if not re.fullmatch(PART_OF_WINDOWS, name)] == more
        else:
            said = output("readelf", "--dynamic", "--version-info", file)
            assert max(map(int, re.findall(r"GLIBC_2\.(\d+)", said))) <= 17
            needed = re.findall(r"Shared library: \[(.*)\]", said)
            assert [name for name in needed if not re.fullmatch(PART_OF_GLIBC, name)] == []


@pytest.mark.parametrize("system", ["macos-aarch64"], indirect=True)
@pytest.mark.parametrize("is_module", [False, True])
def test_the_programs_for_macos_need_only_its_own_libraries(system, is_module):
    image = (native_module(system) if is_module else system.loqo).read_bytes()
    magic, processor, _, kind, _, length = struct.unpack_from("<6I", image)
    assert (magic, processor, kind) == (0xFEEDFACF, 0x100000C, 6 if is_module else 2), "not for ARM"
    needed = re.findall(rb"[\w@/.]+\.dylib", image[: 32 + length])
    # A library also has its own name there.
    needed = [path for path in needed if not path.endswith(b"libloqo_python.dylib")]
    assert needed and all(path.startswith(b"/usr/lib/") for path in needed)


@pytest.mark.parametrize("system", ["linux-aarch64"], indirect=True)
def test_the_factorisation_uses_neon(system):
    code = output("aarch64-linux-gnu-objdump", "--disassemble", system.loqo)
    # A compiler never fuses a multiplication and an addition unasked. One whole tile has 24.
    assert len(re.findall(r"fmla\s+v\d+\.2d", code)) >= 24


@only_linux
def test_the_static_library_exports_only_the_headers_names(system):
    library, header = system.unpacked / "libloqo.a", (system.unpacked / "loqo.h").read_text()
    symbols = [line.split() for line in output("readelf", "--wide", "--syms", library).split("\n")]
    exported = {
        s[7] for s in symbols if len(s) == 8 and s[4] in ("GLOBAL", "WEAK") and s[6] != "UND"
    }
    assert exported == set(re.findall(r"^\w[\w *]*?(\w+)\(", header, re.MULTILINE)) - {"loqo_term"}

    system.compile(ROOT / "tests/capi/other_asl.c", "-I", system.unpacked, library, "-lm")
    said = system.run(ROOT / "examples/mps/bakery.mps", program="./a.out")
    values = dict(re.findall(r"^(profit|sum) = (.*)", said, re.MULTILINE))
    assert (float(values["profit"]), values["sum"]) == (pytest.approx(190), "66")
