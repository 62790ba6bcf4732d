from pathlib import Path


def test_one_figure_with_its_criteria_as_a_vector_picture(cli):
    claims = cli("reproduce", "evenised", "--format", "svg", "--json").json["claims"]
    assert [claim["holds"] for claim in claims] == [True, True, False]
    assert all(claim["figure"] == "evenised" and claim["criterion"] for claim in claims)
    assert claims[2]["measured"] == "m^-4.01 for p = 3"
    assert "offset (centroids)" in Path("out/evenised.svg").read_text("utf-8")
    assert Path("out/report.html").read_text("utf-8").count("<img") == 1


def test_an_unknown_figure_is_refused_before_anything_is_written(cli):
    outcome = cli("reproduce", "sheet")
    assert outcome.code == 2
    assert "Did you mean 'sheets'?" in outcome.err
    assert not Path("out").exists()
