import pytest

from elastinet import InputError
from elastinet.files import read_cities, read_table
from elastinet.files.text import read_text


@pytest.mark.parametrize("raw", ["é,ü\n".encode() + b"\xff,1\n", b"a,b\n\x81,1\n"])
def test_an_error_offers_encoding_only_where_it_is_an_argument(tmp_path, raw):
    path = tmp_path / "bad.tsp"
    path.write_bytes(raw)
    with pytest.raises(InputError, match="`encoding`"):
        read_table(path)
    with pytest.raises(InputError, match=r"save it as UTF-8\.$"):
        read_cities(path)


def test_a_guess_offers_no_argument_by_default(tmp_path):
    path = tmp_path / "old.toml"
    path.write_bytes("# café".encode("cp1252"))
    notes = []
    assert read_text(path, notes) == "# café"
    assert notes[0].endswith("Windows-1252. If that is wrong, save it as UTF-8.")
