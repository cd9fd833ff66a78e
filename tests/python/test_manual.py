"""The examples in docs/python.md print what their comments say."""

import re
from pathlib import Path


def test_the_examples_print_what_they_say(capsys):
    page = (Path(__file__).parents[2] / "docs/python.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == re.findall(
        r"^print.*  # (.*)", code, re.MULTILINE
    )
