"""Unpacks each archive in the folder DIST, and runs its programs natively, under QEMU or Wine."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import pytest

HERE = Path(__file__).parent
DIST = Path(os.environ.get("DIST", HERE.parents[1] / "dist"))
# Each system's C compiler, and what runs its programs.
SYSTEMS = {
    "linux-x86_64": ("cc", []),
    "linux-aarch64": ("aarch64-linux-gnu-gcc", ["qemu-aarch64", "-L", "/usr/aarch64-linux-gnu"]),
    "windows-x86_64": ("x86_64-w64-mingw32-gcc-posix", ["/usr/lib/wine/wine64"]),
}
PATIENCE = 300


@dataclass
class System:
    name: str
    archive: Path
    unpacked: Path
    environment: dict

    @property
    def is_windows(self):
        return self.name.startswith("windows")

    @property
    def loqo(self):
        return self.unpacked / ("loqo.exe" if self.is_windows else "loqo")

    def path(self, path):
        """A full path as the system's programs write it."""
        return "Z:" + str(path).replace("/", "\\") if self.is_windows else str(path)

    def compile(self, *arguments):
        subprocess.run([SYSTEMS[self.name][0], "-O", *arguments], check=True)

    def start(self, program, *arguments, pipesize=-1, **variables):
        return subprocess.Popen(
            [*SYSTEMS[self.name][1], program, *arguments],
            env=self.environment | variables,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            pipesize=pipesize,
        )

    def run(self, *arguments, program=None, status=0, **variables):
        process = self.start(program or self.loqo, *arguments, **variables)
        try:
            output, _ = process.communicate(timeout=PATIENCE)
        finally:
            process.kill()
        assert process.returncode == status, output
        return output


@pytest.fixture(scope="session", params=SYSTEMS)
def system(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    [archive] = DIST.glob(f"loqo-*-{request.param}.*")
    shutil.unpack_archive(archive, folder)
    [unpacked] = folder.iterdir()
    system = System(
        request.param, archive, unpacked, {"PATH": os.environ["PATH"], "LC_ALL": "C.UTF-8"}
    )
    if not system.is_windows:
        yield system
        return
    prefix = folder / "wine"
    prefix.mkdir()
    system.environment |= {
        "HOME": str(folder),
        "WINEPREFIX": str(prefix),
        "WINEDEBUG": "-all",
        # Wine would offer to download these.
        "WINEDLLOVERRIDES": "mscoree,mshtml=",
    }
    quietly = {
        "env": system.environment,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
    }
    # Wine's services would otherwise start with a test's program, and keep its pipes open.
    subprocess.run(["/usr/lib/wine/wineserver", "--persistent"], check=True, **quietly)
    try:
        subprocess.run([*SYSTEMS[system.name][1], "wineboot"], check=True, timeout=900, **quietly)
        library = prefix / "drive_c/windows/system32/bcryptprimitives.dll"
        system.compile("-shared", HERE / "wine_random.c", "-o", library, "-ladvapi32")
        yield system
    finally:
        subprocess.run(["/usr/lib/wine/wineserver", "--kill"], check=False, **quietly)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The current folder, whose name has spaces and letters beyond any one code page."""
    folder = tmp_path / "my größe модели"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def asl_headers(system):
    """The flags that find `funcadd.h` as the build for this system left it."""
    kind, machine = system.name.split("-")
    builds = Path(os.environ["CARGO_TARGET_DIR"], "dist")
    out = next(builds.glob(f"{machine}-*-{kind}-*/release/build/loqo-*/out/asl")).parent
    return ["-I", out / "include", "-I", next((out / "asl").iterdir())]
