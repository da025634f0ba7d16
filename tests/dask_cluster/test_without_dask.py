"""Dask is an extra."""

from support.processes import run_python


def test_nothing_imports_dask_and_a_client_says_what_to_install():
    output = run_python("""
        import sys
        import lagrangian as lg

        functions = [lg.prox.SquaredL2(center=[1])]
        solves = [
            lambda **more: lg.consensus(functions, **more),
            lambda **more: lg.dual_decomposition(functions, [1], **more),
            lambda **more: lg.models.lasso([[1]], [1], 0.5, **more),
        ]
        print(all(solve().success for solve in solves), {"dask", "distributed"} & set(sys.modules))
        sys.modules["dask"] = sys.modules["distributed"] = None
        for solve in solves:
            try:
                solve(client=object())
            except ImportError as error:
                print(error)
    """)
    first, *errors = output.splitlines()
    assert first == "True set()"
    assert len(errors) == 3
    assert all("lagrangian[dask]" in line and "pip install '.[dask]'" in line for line in errors)
