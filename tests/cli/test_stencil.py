from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        (["-1/2,0,1/2"], (1, 2, True)),
        (["-1", "2", "-1"], (2, 2, False)),
        (["forward", "3"], (3, 1, False)),
        (["laplacian-cross"], (2, 2, True)),
        (["fractional:1.5"], (1.5, None, False)),
        (["[1, 4, 1]"], (0, 2, False)),
        (["gaussian:2:1.5"], (2, 2, True)),
    ],
)
def test_stencil(cli, spec, expected):
    result = cli("stencil", *spec, "--json").json
    assert (result["order"], result["accuracy"], result["sawtooth"]) == expected
    assert Path("out/stencil.png").exists()
