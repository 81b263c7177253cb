"""Several series in one ranking, from Python and from the command line."""

import json

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import cpecon
from cpecon.cli import main


@pytest.fixture
def wide():
    noise, after = np.random.default_rng(0).standard_normal((3, 80)), np.arange(80) >= 50
    columns = {"calm": noise[0], "small": noise[1] + 1.5 * after, "large": noise[2] + 5 * after, "flat": 1.0}
    return pd.DataFrame({"year": np.arange(1941, 2021), **columns})


def test_columns_are_ranked_and_one_that_fails_is_named(wide):
    with pytest.warns(cpecon.CpeconWarning, match="flat could not be analysed"):
        found = cpecon.detect(wide)
    assert list(found) == ["large", "small", "calm"] and "constant" in found.errors["flat"]
    table = found.evidence_table()
    assert table["qvalue"].to_numpy() == pytest.approx(multipletests(table["pvalue"], method="fdr_bh")[1])
    assert list(table["discovery"]) == [True, True, False]
    assert found["large"].break_dates == [1990] and list(found.breaks_table()["series"]) == ["large", "small"]
    assert "2 of the 3 series broke" in str(found.summary())


def test_a_long_table_gives_what_each_series_would(wide):
    long = wide.drop(columns="flat").melt("year", var_name="firm").sample(frac=1, random_state=0)
    found = cpecon.detect(long, "value", "year", by="firm")
    for name, each in found.items():
        assert each.breaks_table().equals(cpecon.detect(wide, name, "year").breaks_table())
    exec(found["large"].code, space := {"data": long})
    assert space["mean"].break_dates == [1990]


def test_rows_without_a_key_are_counted_as_an_unnamed_series(wide):
    long = wide.melt("year", ["calm", "large"], "firm")
    with pytest.warns(cpecon.CpeconWarning, match=r"\(unnamed\) could not be analysed: 80 row"):
        found = cpecon.detect(long.assign(firm=long["firm"].where(long["firm"] == "large")), by="firm")
    assert list(found.errors) == [None] and "Not analysed  (unnamed)" in str(found.summary())


def test_the_command_answers_beside_a_column_with_a_bad_cell(wide, tmp_path, capsys):
    wide.astype({"calm": object}).replace({"calm": {wide["calm"][7]: "1.2.3"}}).to_csv(tmp_path / "a.csv", index=False)
    assert main(["detect", str(tmp_path / "a.csv"), "--format", "json"]) == 0
    out, err = capsys.readouterr()
    fields = json.loads(out)
    assert [row["series"] for row in fields["ranking"]] == ["large", "small"]
    assert set(fields["errors"]) == {"calm", "flat"} and "calm could not be analysed" in err
    assert main(["detect", str(tmp_path / "a.csv"), "--format", "csv", "large"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("1,level,50,1990,")
    assert main(["detect", str(tmp_path / "a.csv"), "calm"]) == 2


def test_the_command_takes_groups_and_writes_a_report_and_a_plot(wide, tmp_path, capsys):
    wide.melt("year", ["calm", "large"], "firm").to_csv(tmp_path / "long.csv", index=False)
    files = ["--report", str(tmp_path / "r.html"), "--plot", str(tmp_path / "p.png")]
    assert main(["detect", str(tmp_path / "long.csv"), "--by", "firm", *files]) == 0
    assert "large: after 1990 the level rose" in capsys.readouterr().out
    assert "cpecon.read_table(" in (tmp_path / "r.html").read_text()
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
