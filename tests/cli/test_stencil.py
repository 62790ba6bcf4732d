from pathlib import Path

import pytest

from elastinet.stencils import describe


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


def test_the_command_prints_the_public_description(cli):
    description = describe("laplacian-9")
    assert cli("stencil", "laplacian-9").out.startswith(str(description))
    printed = cli("stencil", "laplacian-9", "--json").json
    assert printed == {**description.to_dict(), "files": [str(Path("out/stencil.png"))]}


def test_vector_pictures(cli):
    cli("stencil", "3C", "--format", "svg")
    assert "cycles per centroid" in Path("out/stencil.svg").read_text("utf-8")
    cli("stencil", "3C", "--format", "pdf")
    assert Path("out/stencil.pdf").read_bytes().startswith(b"%PDF")
    assert not Path("out/stencil.png").exists()
