"""The manual against the product."""

import argparse
import re
import subprocess
import tomllib

import column_table
import pytest
from cases import ALONE, budget_drift, run
from launch import ENVIRONMENT, ROOT, python
from references import CHECKS

import landau_mpi
from landau_mpi.case import schema
from landau_mpi.case.case import bundled_cases
from landau_mpi.case.tables import flattened
from landau_mpi.cli.arguments import build_parser
from landau_mpi.problem.starts import Part

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/**/*.md"))]
GUIDES = sorted(ROOT.glob("docs/guides/*.md"))


def page(name):
    return (ROOT / "docs" / name).read_text()


def blocks(text, language):
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


def first_cells(text):
    return [
        cell
        for row in re.findall(r"^\| (.*?) \|", text, re.M)
        for cell in re.findall("`(.*?)`", row)
    ]


def run_commands(text, folder):
    done = subprocess.run(
        ["bash", "-ec", "".join(x for x in blocks(text, "sh") if "sbatch" not in x)],
        cwd=folder,
        env=ENVIRONMENT,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.slow
def test_the_tutorial_runs_as_written(tmp_path):
    text = page("tutorial.md")
    (tmp_path / "plasma.toml").write_text(*blocks(text, "toml"))
    printed = run_commands(text, tmp_path)
    assert 'species.electrons.model = "maxwellian" would save much' in printed
    assert (tmp_path / "runs/plasma/plots/power.png").exists() and "at t = 0.001" in printed
    assert "Final temperature of deuterons" in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", [path for path in GUIDES if blocks(path.read_text(), "sh")], ids=lambda path: path.stem
)
def test_the_commands_of_a_guide_run_as_written(path, tmp_path):
    run_commands(text := path.read_text(), tmp_path)
    assert list(tmp_path.rglob("diagnostics.csv"))
    assert bool(list(tmp_path.rglob("*.png"))) == ("landau-mpi plot" in text)


@pytest.mark.parametrize("path", GUIDES, ids=lambda path: path.stem)
def test_a_guide_shows_bundled_cases_a_picture_rows_of_validation_and_a_cost(path):
    text = path.read_text()
    assert blocks(text, "(?:toml|python)") and "](../pictures/" in text and "costs" in text
    for block in blocks(text, "toml"):
        name = re.match(r"# landau-mpi run (\S+)\n", block)[1]
        shown, whole = (flattened(tomllib.loads(x)) for x in (block, bundled_cases()[name]))
        assert shown == whole if "dimension" in shown else shown.items() <= whole.items()
    rows = re.findall("`(.*?)`", "".join(re.findall(r"rows?\s(`.*?)\)", text, re.DOTALL)))
    assert rows and set(rows) <= set(CHECKS)


def cases_that_no_row_or_example_runs():
    scripts = [*ROOT.glob("tools/references/*.py"), *ROOT.glob("docs/examples/*.py")]
    text = "".join(path.read_text() for path in scripts)
    return [name for name in bundled_cases() if f'"{name}"' not in text]


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", cases_that_no_row_or_example_runs())
def test_the_other_bundled_cases_run_to_their_end(name):
    columns = landau_mpi.Simulation(landau_mpi.Case.load(name), ALONE).run().diagnostics
    assert columns["step"][-1] > 0 and budget_drift(columns) < 1e-10


def test_the_python_examples_run_as_written(tmp_path):
    # The last of them reads the snapshots that the first writes.
    pages = "python.md", "guides/pic.md", "scans.md", "outputs.md"
    code = [block for name in pages for block in blocks(page(name), "python")]
    checks = "assert longer.finished and time == 20 and (f == density).all() and f.max() > 0"
    done = python("-c", "".join(code) + checks, cwd=tmp_path)
    assert done.returncode == 0, done.stderr


def test_the_api_page_has_every_public_name():
    assert set(landau_mpi.__all__) - set(re.findall(r"\w+", page("api.rst"))) == {"__version__"}


def test_every_path_on_the_architecture_page_exists():
    paths = re.findall(r"`([\w./]*/[\w.]*)`", page("architecture.md"))
    homes = "", "landau_mpi", "landau_mpi/solvers/particle", "landau_mpi/solvers/axisymmetric"
    assert len(paths) > 15
    assert [p for p in paths if not any((ROOT / d / p).exists() for d in homes)] == []


def test_every_command_shown_is_one_that_exists():
    text = "".join(block for path in PAGES for block in blocks(path.read_text(), "sh"))
    commands = re.findall(
        r"(?:landau-mpi|bootstrap\.py) (?!test)(\w[^#>\n]*)", text.replace("\\\n", " ")
    )
    assert len(commands) > 8
    assert all(build_parser().parse_args(command.split()).command for command in commands)


def test_the_case_reference_has_every_key_with_its_default():
    text, fields = page("case-file.md"), {}
    for name, field in schema.CaseFile.model_fields.items():
        table = schema.SpeciesTable if name == "species" else field.annotation
        prefix = "species.NAME" if name == "species" else name
        inner = getattr(table, "model_fields", {})
        fields |= {f"{prefix}.{key}": value for key, value in inner.items()} or {name: field}
    keys, starts = text.split("## Initial data")
    assert sorted(first_cells(keys)) == sorted(fields)
    for key, field in fields.items():
        shown = re.search(rf"^\| `{key}` .*\| (.*?) ?\|$", keys, re.M)[1]
        if isinstance(field.default, str | int | float):
            assert tomllib.loads(f"x = {shown.strip('`')}")["x"] == field.default, key
    for start in Part.__args__:
        (kind,) = start.model_fields["kind"].annotation.__args__
        row = re.search(rf"^\| `{kind}` \|(.*?)\|", starts, re.M)[1]
        assert set(re.findall("`(.*?)`", row)) == set(start.model_fields) - {"kind"}


def test_the_command_reference_has_every_command_and_flag():
    listed, parser = {cell.split()[0] for cell in first_cells(page("commands.md"))}, build_parser()
    (commands,) = (a.choices for a in parser._actions if isinstance(a, argparse._SubParsersAction))
    flags = {
        flag for p in (parser, *commands.values()) for a in p._actions for flag in a.option_strings
    }
    assert listed == (set(commands) | flags) - {"-h", "--help"}


def test_the_output_reference_is_the_packages_table_and_has_every_column():
    assert column_table.table() in page("outputs.md"), "run tools/column_table.py"
    columns = run("bkw2d-two-species", {"grid.cells": 16, "time.end": 0})
    named = (re.sub("^(heavy|light)", "NAME", name) for name in columns if not name.endswith("_y"))
    expected = {re.sub("(heavy|light)$", "OTHER", name) for name in named}
    burning = run("neutral-beam", {"output.fusion": True, "time.end": 0})
    expected |= {name for name in burning if name.startswith("fusion")}
    pushed = run("spitzer", {"method.solver": "axisymmetric", "time.end": 0})
    expected |= {name.replace("electrons", "NAME") for name in pushed if "runaway" in name}
    assert set(first_cells(column_table.table())) == expected


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", path.read_text()):
        linked = path.parent / (target or path.name)
        assert linked.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", linked.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]
