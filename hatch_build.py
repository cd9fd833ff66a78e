"""Puts the executable and the native module into the wheel. One run of Cargo builds both.

To pack a build for another system instead, set LOQO_BUILT to its folder and LOQO_PLATFORM to the
platform's tag.
"""

import json
import os
import platform
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# By the start of a platform's tag: the executable, and the module as built and as imported.
FILES = {
    "win": ("loqo.exe", "loqo_python.dll", "_native.pyd"),
    "mac": ("loqo", "libloqo_python.dylib", "_native.abi3.so"),
}
ELSEWHERE = ("loqo", "libloqo_python.so", "_native.abi3.so")


def build(root: str) -> Path:
    """Returns the folder of the files that were built."""
    command = ["cargo", "build", "--locked", "--release", "--workspace"]
    try:
        output = subprocess.check_output(
            [*command, "--message-format=json-render-diagnostics"], cwd=root
        )
    except FileNotFoundError:
        sys.exit("building loqo needs Rust, but there is no cargo on the PATH")
    programs = (json.loads(line).get("executable") for line in output.splitlines())
    return Path(next(filter(None, programs))).parent


def own_platform() -> str:
    if sys.platform == "darwin":
        return f"macosx_11_0_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


class Hook(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        built = Path(os.environ.get("LOQO_BUILT") or build(self.root))
        tag = os.environ.get("LOQO_PLATFORM") or own_platform()
        program, library, module = FILES.get(tag[:3], ELSEWHERE)
        build_data["tag"], build_data["pure_python"] = f"cp310-abi3-{tag}", False
        build_data["shared_scripts"][str(built / program)] = program
        if version == "editable":
            place = Path(self.root, "python", "loqo", module)
            place.unlink(missing_ok=True)
            place.write_bytes((built / library).read_bytes())
        else:
            build_data["force_include"][str(built / library)] = f"loqo/{module}"
