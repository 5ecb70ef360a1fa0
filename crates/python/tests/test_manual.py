import re
from pathlib import Path

DOCS = Path(__file__).parents[3] / "docs"


def run(page):
    text, names = (DOCS / page).read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(compile(block, page, "exec"), names)
    return names


def test_the_sequential_source_gives_a_conserved_charge():
    charge = abs(run("spectroscopy.md")["charge"])
    assert charge[3:6].min() > 0.9 * charge[3:6].max() > 0.2


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = run("python.md")
    assert names["solution"].residual <= 1e-8
    assert len(names["pion"].mass) > 3
    assert names["learned"].residual <= 1e-8


def test_the_papers_model_in_torch_is_the_trained_one():
    names = run("research.md")
    ours, theirs = names["cycle"], names["M"](names["b"])
    assert abs(ours - theirs).max() < 1e-5 * abs(theirs).max()
