"""The worksheet and the fault trees, as other programs read them."""

import json
import shutil
import subprocess
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook
from support import EXAMPLES, ROOT, TANK, answers, cli, saved

import absra
from absra.report.purchases import knee, spread

CUT_SETS = ROOT / "tests/cut-sets"
PLANT = CUT_SETS / "cuts-01.toml"


def workbook(tmp_path, *words):
    assert cli("hazards", *words, "--worksheet", tmp_path / "w.xlsx").status == 0
    return load_workbook(tmp_path / "w.xlsx")


def rows_of(sheet):
    headers, *rows = sheet.values
    return [dict(zip(headers, row, strict=True)) for row in rows]


def test_the_worksheet_has_a_row_for_each_hazard_and_cut_set(tmp_path):
    book = workbook(tmp_path, PLANT, "--protected", "s", "--authenticated")
    rows, known = rows_of(book["Risks"]), answers(CUT_SETS)["cuts-01"]["cut_sets"]
    assert sorted((row["Hazard"], row["Cut set"]) for row in rows) == [
        (name, " + ".join(each)) for name in known for each in known[name]
    ]
    assert {row["Cut set"] for row in rows if row["Status"] != "open"} == {"p + s", "q + s"}
    assert all(
        row["Story"].endswith("damage.") and "T169" in row["ATT&CK for ICS"] and row["Owner"] is None for row in rows
    )
    assert all(sheet.freeze_panes == "B2" and sheet.auto_filter.ref == sheet.dimensions for sheet in book)
    assert "protected: s" in dict(book["Summary"].values)["Assumed: threat"]
    assert rows_of(book["Purchases"])[-1]["All to protect"] == "p, q, r"
    first = (tmp_path / "w.xlsx").read_bytes()
    workbook(tmp_path, PLANT, "--protected", "s", "--authenticated")
    assert (tmp_path / "w.xlsx").read_bytes() == first


@pytest.mark.parametrize(
    ("words", "identifier"),
    [
        ([EXAMPLES / "pump-station.toml", "--bound", 0], "T1692.001"),
        ([EXAMPLES / "level-crossing.toml"], "T1692.002"),
        ([PLANT, "--bound", 0], "T1691.002"),
    ],
)
def test_the_technique_is_that_of_the_story(tmp_path, words, identifier):
    assert any(row["ATT&CK for ICS"].startswith(identifier) for row in rows_of(workbook(tmp_path, *words)["Risks"]))


@pytest.mark.parametrize("name", ["=1+1", "{=A1}", "@x", "-1", "007", "http://a.example", "<r>x & y</r>"])
def test_names_stay_text_in_the_worksheet(tmp_path, name):
    path = saved(tmp_path / "p.toml", TANK.read_text().replace('"h=H"', json.dumps(name)))
    cells = [cell for sheet in workbook(tmp_path, path) for row in sheet.rows for cell in row]
    assert name in [cell.value for cell in cells]
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)


def test_the_knee_is_the_best_value_and_is_never_left_out():
    curve = [absra.Purchase(cost, 100 - 30 * cost if cost < 3 else 42 - cost, (), True) for cost in range(40)]
    assert knee(curve) is curve[2] is spread(curve, 5)[1]
    assert knee(curve[:1]) is None


def found_by_scram(path):
    subprocess.run(["scram", "--bdd", "-o", path.with_suffix(".out"), path], check=True)
    labels = {
        each.get("name"): each.findtext("label")
        for each in ElementTree.parse(path).iter()
        if each.tag.startswith("define-")
    }
    return {
        labels[tree.get("name")]: sorted(
            sorted(labels[event.get("name")] for event in product) for product in tree.iter("product")
        )
        for tree in ElementTree.parse(path.with_suffix(".out")).iter("sum-of-products")
    }


@pytest.mark.skipif(not shutil.which("scram"), reason="SCRAM is not installed")
@pytest.mark.parametrize("name", ["cuts-01", "cuts-04", "cuts-06", "odd names"])
def test_scram_finds_the_same_cut_sets(tmp_path, name):
    odd = PLANT.read_text().replace('"r"', '"1.a-- <é>"').replace('"s"', '"P"').replace("flood", "FIRE")
    path = saved(tmp_path / "p.toml", odd) if name == "odd names" else CUT_SETS / f"{name}.toml"
    hazards = cli("hazards", path, "--fault-tree", tmp_path / "f.xml", "--json").json["hazards"]
    assert found_by_scram(tmp_path / "f.xml") == {each["name"]: each["cut_sets"] for each in hazards if each["story"]}


def test_a_tree_that_is_cut_short_says_so_and_is_not_empty(tmp_path):
    cli("hazards", PLANT, "--max-order", 1, "--fault-tree", tmp_path / "f.xml")
    tree = ElementTree.parse(tmp_path / "f.xml").find("define-fault-tree[@name='plant_fire']")
    assert (tree.findtext("label"), len(tree.findall(".//basic-event"))) == (
        "plant:fire (complete only up to size 1)",
        1,
    )


def test_an_export_that_cannot_be_right_is_refused(tmp_path):
    assert ".xlsx" in cli("hazards", PLANT, "--worksheet", tmp_path / "w.csv").err
    assert "two outputs" in cli("hazards", PLANT, "--report", tmp_path / "a", "--fault-tree", tmp_path / "a").err
    with pytest.raises(absra.InputError, match="cut sets"):
        absra.write_fault_tree(absra.hazards(absra.load(TANK)), tmp_path / "f.xml")
