"""The code of the manual and of the docstrings. With PICARD_DRAW set, the manual's pictures are drawn anew."""

import doctest
import os
import re
from pathlib import Path

import matplotlib.pyplot as plt
import picard_ode as po
import pytest

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/doses.md", "docs/petab.md", "docs/tutorial.md"])
def test_a_page_runs(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    blocks = re.findall(r"```python\n(.*?)```\n(?:\n!\[.*?\]\((.*?)\))?", (ROOT / page).read_text(), re.DOTALL)
    assert blocks
    names = {}
    plt.close("all")
    for code, picture in blocks:
        exec(code, names)  # noqa: S102
        assert bool(picture) == bool(plt.get_fignums())
        if picture and os.environ.get("PICARD_DRAW"):
            plt.gcf().set_size_inches(6, 3.2)
            plt.savefig((ROOT / page).parent / picture, dpi=100)
        plt.close("all")


@pytest.mark.parametrize("module", [po, po._model])
def test_the_docstrings(module):
    failed, tried = doctest.testmod(module)
    assert tried and not failed
