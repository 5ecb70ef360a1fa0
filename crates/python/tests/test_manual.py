import re
from pathlib import Path

PAGE = Path(__file__).parents[3] / "docs/python.md"


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks, names = re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL), {}
    for block in blocks:
        exec(compile(block, PAGE.name, "exec"), names)
    assert names["solution"].residual <= 1e-8
    assert len(names["pion"].mass) > 3
    assert names["learned"].residual <= 1e-8
