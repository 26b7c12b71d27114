"""The manual's examples that need a framework."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[2] / "docs" / "gradients.md"


def run_example(framework):
    pytest.importorskip(framework, reason=f"needs {framework}: python scripts/dev.py frameworks")
    examples = re.findall(r"^```python\n(.*?)^```", PAGE.read_text(encoding="utf-8"), re.S | re.M)
    (example,) = (code for code in examples if f"import {framework}" in code)
    namespace = {}
    exec(compile(example, PAGE.name, "exec"), namespace)
    return namespace


def test_the_network_learns(label_tasks, monkeypatch):
    monkeypatch.chdir(label_tasks)
    # Without the gradient through the signature, no seed reaches this.
    assert run_example("torch")["accuracy"] > 0.95


def test_the_jax_example():
    assert run_example("jax")["slopes"].shape == (2, 3, 2)
