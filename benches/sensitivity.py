"""Measures sensitivities and standard errors.

python benches/sensitivity.py LOQO overhead STUB.nl ...   the cost of ten parameters
python benches/sensitivity.py LOQO certified FOLDER       against FOLDER/expected.json
python benches/sensitivity.py LOQO large                  1,000 parameters, 100,000 variables
"""

import json
import math
import os
import random
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PARAMETERS = 10
REPEATS = 2


def run(loqo: str, stub: Path, *keywords: str) -> tuple[dict[str, Any], float, float]:
    """The JSON, the CPU seconds and the peak megabytes of one solve on one thread."""
    with tempfile.TemporaryFile() as out:
        process = subprocess.Popen([loqo, stub, "--json", "threads=1", *keywords], stdout=out)
        usage = os.wait4(process.pid, 0)[2]
        out.seek(0)
        return json.load(out), usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def with_parameters(text: str) -> str:
    """Adds a parameter to each of ten rows, equations if there are enough, and fixes it at zero."""
    lines = [line.split("#")[0].strip() for line in text.splitlines()]
    sizes, entries = lines[1].split(), lines[7].split()
    n, m, nonzeros = int(sizes[0]), int(sizes[1]), int(entries[0])
    # Defined variables are numbered after the others.
    for k, line in enumerate(lines):
        number, *rest = line[1:].split() or [""]
        if line[:1] in ("v", "V") and int(number) >= n:
            lines[k] = " ".join([f"{line[0]}{int(number) + PARAMETERS}", *rest])
    rows = lines.index("r") + 1
    starts = {int(line[1:].split()[0]): k for k, line in enumerate(lines) if line[:1] == "J"}
    equations = [i for i in starts if lines[rows + i][0] == "4"]
    if len(equations) < PARAMETERS:
        equations = list(starts)
    chosen = list(enumerate(random.Random(0).sample(equations, PARAMETERS)))
    for k, i in chosen:
        count = int(lines[starts[i]].split()[1])
        lines[starts[i]] = f"J{i} {count + 1}"
        lines[starts[i] + count] += f"\n{n + k} 1"
    lines[rows + m - 1] += "\n4 0" * PARAMETERS
    lines[lines.index("b") + n] += "\n3" * PARAMETERS
    columns = lines.index(f"k{n - 1}")
    lines[columns] = f"k{n + PARAMETERS - 1}"
    lines[columns + n - 1] += "".join(f"\n{nonzeros + 2 * k}" for k, _ in chosen)
    lines[1] = " ".join([str(n + PARAMETERS), str(m + PARAMETERS), *sizes[2:]])
    lines[7] = f"{nonzeros + 2 * PARAMETERS} {entries[1]}"
    lines += [f"C{m + k}\nn0\nJ{m + k} 1\n{n + k} 1" for k, _ in chosen]
    for kind, name, first in [(4, "state_1", n), (5, "init_constr", m), (4, "state_value_1", n)]:
        lines.append(f"S{kind} {PARAMETERS} sens_{name}")
        lines += [f"{first + k} {1e-6 if 'value' in name else k + 1}" for k, _ in chosen]
    return "\n".join(lines) + "\n"


def overhead(loqo: str, folder: Path, stubs: list[str]) -> None:
    ratios = []
    for source in map(Path, stubs):
        stub = folder / source.name
        stub.write_text(with_parameters(source.read_text()))
        pairs = [(run(loqo, stub), run(loqo, stub, "run_sens=yes")) for _ in range(REPEATS)]
        plain, stepped = (min(pair[k][1] for pair in pairs) for k in range(2))
        ratios.append(stepped / plain)
        said = pairs[0][1][0]["message"].removeprefix(pairs[0][0][0]["message"]).strip()
        said = " | ".join(line[:70] for line in said.splitlines() if "took the" not in line)
        print(f"{source.stem:28} {plain:7.3f} s {ratios[-1] - 1:+5.0%}  {said}", flush=True)
    print(f"geometric mean {math.prod(ratios) ** (1 / len(ratios)) - 1:+.0%}")


def certified(loqo: str, folder: Path) -> None:
    expected, figures = json.loads((folder / "expected.json").read_text()), {}
    for name in expected:
        result = run(loqo, folder / f"{name}.nl", "stderr=1")[0]
        found = dict(zip(result["variable_names"], result["standard_errors"] or [], strict=False))
        wanted = expected[name.split("_")[0]]["standard_errors"]
        error = max(abs((found.get(key) or 0) / value - 1) for key, value in wanted.items())
        figures[name] = -math.log10(max(error, 1e-11))
    for name in sorted(figures, key=lambda name: figures[name]):
        print(f"{name:20} {figures[name]:4.1f} figures")


def large(loqo: str, folder: Path) -> None:
    """Each residual is a variable, tied by a row to three of the parameters."""
    draw, p, m = random.Random(0), 1000, 99_000
    lines = ["g3 1 1 0", f"{p + m} {m} 1 0 {m}", f"{m} 1", "0 0", f"{p} {p + m} {p}", "0 0 0 1"]
    lines += ["0 0 0 0 0", "0 0", "0 0", "0 0 0 0 0"]
    for i in range(m):
        a, b, c = draw.sample(range(p), 3)
        slope = draw.uniform(-1, 1)
        lines.append(f"C{i}\no54\n4\no44\nv{a}\no2\nn{slope}\nv{b}\nv{c}\nv{p + i}")
    lines += [f"O0 0\no54\n{m}", *(f"o5\nv{p + i}\nn2" for i in range(m))]
    lines += ["r", *(f"4 {draw.gauss(1, 0.1)}" for _ in range(m)), "b", *["3"] * (p + m)]
    stub = folder / "large.nl"
    stub.write_text("\n".join(lines) + "\n")
    for keyword in ["stderr=0", "stderr=1"]:
        result, seconds, megabytes = run(loqo, stub, keyword)
        print(f"{keyword}: {seconds:.2f} s, {megabytes:.0f} MB")
    # The leverages of the observations add up to the number of parameters.
    variance = result["objective"] / (m - p)
    leverages = sum(error**2 for error in result["standard_errors"][p:]) / variance
    print(f"sum of the leverages {leverages:.6f}, which should be {p}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        match sys.argv[1:]:
            case [loqo, "overhead", *stubs] if stubs:
                overhead(loqo, Path(scratch), stubs)
            case [loqo, "certified", folder]:
                certified(loqo, Path(folder))
            case [loqo, "large"]:
                large(loqo, Path(scratch))
            case _:
                sys.exit(__doc__)


if __name__ == "__main__":
    main()
