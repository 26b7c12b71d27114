"""What holds whether or not the frameworks are installed."""

import pytest


def test_the_transforms_load_no_framework(run_python):
    script = """
        import sys, sigfast
        sigfast.signature_backward([0, 2], 1, [1])
        print({"jax", "torch"} & {*dir(sigfast), *sys.modules})
    """
    assert run_python(script) == "set()"


@pytest.mark.parametrize("name", ["jax", "torch"])
def test_a_missing_framework_is_named(name, run_python):
    script = f"""
        import sys, sigfast
        sys.modules["{name}"] = None
        try:
            sigfast.{name}
        except ImportError as error:
            print(error)
    """
    assert run_python(script).endswith(f"pip install {name}")
