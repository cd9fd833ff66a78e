"""The record of a solve, and files of them with one JSON object a line."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path

TIME_SHIFT = 0.005  # seconds added to both sides of a time ratio, so that tiny runs do not rule it


@dataclass
class Record:
    set: str
    problem: str
    solver: str
    threads: int
    status: str
    verdict: str  # "right", "unsolved" or "wrong: why"
    seconds: float
    iterations: int | None
    peak_kib: int | None

    @property
    def is_right(self) -> bool:
        return self.verdict == "right"

    @property
    def shifted_seconds(self) -> float:
        return self.seconds + TIME_SHIFT

    def append_to(self, file: Path) -> None:
        with file.open("a") as out:
            print(json.dumps(asdict(self)), file=out)


def read_records(file: Path) -> list[Record]:
    return [Record(**json.loads(line)) for line in file.read_text().splitlines()]
