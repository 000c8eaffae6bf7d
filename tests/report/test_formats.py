import csv
import json
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pytest

import econcli
from econcli.data.dataset import Column, Dataset
from econcli.data.files import save
from econcli.text import printable

LABEL = '=1+2 <b>&amp; "q", a|b *c* _d_ `e` [f] $g$ ~^ #% {h} \\i \x1b[31m\u202e'
ENGEL = ("regress", "sample:engel", "foodexp", "income")


@pytest.fixture
def odd(cli):
    columns = {"y": Column(np.arange(6.0) ** 2, label=LABEL), "g": Column(np.arange(6.0) % 2, value_label="g")}
    save(Dataset(columns, 6, value_labels={"g": {1.0: LABEL}}), "odd.dta")
    return "odd.dta"


def test_a_label_comes_back_as_text(cli, odd):
    ran = cli("describe", odd, *(f"--export=a.{kind}" for kind in ("html", "xlsx", "csv", "json", "md", "tex", "txt")))
    texts = []
    parser = HTMLParser()
    parser.handle_data = texts.append
    parser.feed(Path("a.html").read_text())
    cell = openpyxl.load_workbook("a.xlsx")["variables"]["D2"]
    assert printable(LABEL) in texts and (cell.value, cell.data_type) == (printable(LABEL), "s")
    assert next(csv.DictReader(Path("a.csv").read_text().splitlines()))["label"] == "'" + printable(LABEL)
    assert json.loads(Path("a.json").read_text())["tables"]["variables"][0]["label"] == LABEL
    assert r"\<b\>\&amp;" in Path("a.md").read_text() and r"\#\% \{h\} \textbackslash{}i" in Path("a.tex").read_text()
    assert all("\x1b" not in text for text in (ran.out, Path("a.txt").read_text(), cli("tabulate", odd, "g").out))


def test_a_label_stays_text_in_a_figure(cli, odd):
    assert cli("gini", odd, "y", "--by", "g", "--plot", "a.svg").status == 0
    assert "$g$" in " ".join(ElementTree.parse("a.svg").getroot().itertext())


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")])
def test_a_figure_is_the_same_bytes_each_time(cli, kind, start):
    for name in "ab":
        cli("eg-regress", *ENGEL[1:], "--plot", f"{name}.{kind}")
    assert Path(f"a.{kind}").read_bytes().startswith(start)
    assert Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes()


def test_csv_and_workbook_keep_every_digit(cli):
    arguments = (*ENGEL, "--gen", "term = income > 900", "--by", "term")
    slopes = [fit["coefficients"][0]["estimate"] for fit in cli(*arguments, "--format", "json").json]
    rows = list(csv.DictReader(cli(*arguments, "--format", "csv", "--export", "a.xlsx").out.splitlines()))
    assert [(row["by_term"], float(row["estimate"])) for row in rows[::2]] == list(zip("01", slopes, strict=True))
    assert openpyxl.load_workbook("a.xlsx")["coefficients"]["D2"].value == pytest.approx(slopes[0], rel=1e-15)


@pytest.mark.parametrize("format", ["table", "csv", "markdown", "latex"])
def test_no_format_hides_a_failure_to_converge(cli, format):
    ran = cli(
        "logit", "sample:engel", "high", "income", "--gen", "high = foodexp > 600", "--iterate", 1, "--format", format
    )
    assert ran.status == 3 and ("Convergence not achieved" in ran.out or ",False" in ran.out)


@pytest.mark.parametrize(
    ("option", "status", "words"),
    [("--export=a.doc", 2, ".xlsx"), ("--export=no/a.csv", 1, "r(603);"), ("--export=link.csv", 2, "would overwrite")],
)
def test_targets_are_checked_first(cli, option, status, words):
    Path("a.csv").write_text("y\n1\n")
    Path("link.csv").symlink_to("a.csv")
    ran = cli("regress", "a.csv", "nosuch", option)
    assert ran.status == status and words in ran.err and Path("a.csv").read_text() == "y\n1\n"


def test_python_gives_the_commands_result(cli):
    result = econcli.regress(econcli.read("sample:engel"), "foodexp", ["income"])
    assert econcli.render(result) == cli(*ENGEL).out and "<td" in result._repr_html_()
    assert result.to_frame().set_index("term").estimate["income"] == result["income"].estimate


def test_long_names_and_extreme_numbers_keep_to_78_columns(cli):
    gens = [f"--gen=household_income_from_source_{i} = income^{i} * 1e{9 * i - 20}" for i in (1, 2, 3)]
    for command in ("regress", "summarize"):
        lines = cli(command, "sample:engel", "foodexp", "household*", *gens).out.splitlines()
        assert max(map(len, lines)) <= 78 and sum("~" in line for line in lines) == 3
