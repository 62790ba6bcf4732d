from pathlib import Path


def test_reproduce_decides_each_claim_by_measurement(cli):
    claims = cli("reproduce", "--side", 24, "--json").json["claims"]
    failed = [claim["claim"] for claim in claims if not claim["holds"]]
    for misprint in ("nine-point", "m^(p + 1)", "M is odd", "l = 0.07"):
        assert any(misprint in claim for claim in failed)
    assert all(
        claim["holds"]
        for claim in claims
        if claim["figure"] in ("families", "sawtooth", "development")
    )
    assert (
        Path("out/report.html").read_text("utf-8").count("<img")
        == len(list(Path("out").glob("*.png")))
        == 15
    )
