"""The command, on honest, altered and damaged files."""

import csv
import json
import re
import shutil
import zipfile
from functools import reduce
from importlib import import_module
from operator import getitem

import numpy as np
import pytest

from milp_loop import InputError, read, solve, verify
from milp_loop.api.files import save_run
from milp_loop.formats.instances import read_day
from milp_loop.formats.results import write_result
from milp_loop.retime import retime
from tests.checker.cases import Parts, zipped


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    folder = tmp_path_factory.mktemp("honest")
    result = solve("small-4", dwell="trip", certify=True, confirm=False)
    write_result(result, folder / "result.json")
    return result, folder


@pytest.fixture
def folder(honest, tmp_path):
    return shutil.copytree(honest[1], tmp_path / "run")


def edit(folder, change):
    content = json.loads((folder / "result.json").read_text())
    (folder / "result.json").write_text(json.dumps(content | change(content)))


def test_solve_and_verify_as_commands(cli, tmp_path):
    flags = "--certify", "--no-confirm", "--headway-range", 25, "--out", tmp_path
    assert cli("solve", "example", *flags).code == 0
    ended = cli("verify", "example", tmp_path)
    assert ended.code == 0
    assert "Verified: the timetable is optimal" in ended.out
    assert "headway_range = 25" in " ".join(ended.out.split())
    shown = json.loads(cli("verify", "example", tmp_path, "--json").out)
    assert 87.4609 < shown["lower_bound"] <= shown["upper_bound"] < 87.4611

    # That optimum holds under the option alone: the instance's own is 86.7890.
    edit(tmp_path, lambda content: {"options": content["options"] | {"headway_range": None}})
    assert verify("example", tmp_path).lower_bound < 86.7891


def test_retime_and_verify_as_commands(cli, tmp_path):
    flags = "--certify", "--step", 5, "--from", "06:00", "--out", tmp_path
    assert cli("retime", "small-day", *flags).code == 0
    ended = cli("verify", "small-day", tmp_path)
    assert ended.code == 0
    assert "step = 5, from = 06:00:00" in " ".join(ended.out.split())
    assert verify("small-day", tmp_path).upper_bound == pytest.approx(161.392059, abs=1e-6)
    assert (
        "the result is of a day, but the instance is a loop"
        in cli("verify", "example", tmp_path).err
    )


@pytest.mark.parametrize("command", [("solve", "example"), ("retime", "small-day")])
def test_a_certificate_needs_a_folder(cli, command):
    ended = cli(*command, "--certify")
    assert (ended.code, "--out" in ended.err) == (2, True)


@pytest.mark.parametrize(
    ("change", "objection"),
    [
        (lambda r: {"mean_wait": r["mean_wait"] - 1e-5}, "The timetable scores"),
        (lambda r: {"mean_wait": None}, "gives no score"),
        (lambda r: {"lower_bound": r["mean_wait"] + 1e-6}, "does not prove the lower bound"),
        (lambda r: {"certified_bound": r["mean_wait"] + 1e-6}, "does not prove the lower bound"),
        (lambda r: {"status": "infeasible"}, "does not prove that there is no timetable"),
        (lambda r: {"departures": [time + 1 for time in r["departures"]]}, "The timetable scores"),
        (lambda r: {"departures": r["departures"][::-1]}, "breaks a rule"),
        (lambda r: {"departures": r["departures"][1:]}, "does not fit"),
        (lambda r: {"departures": None}, "does not fit"),
        (lambda r: {"dwells": [[*row[:-1], row[-1] + 1] for row in r["dwells"]]}, "breaks a rule"),
    ],
)
def test_an_altered_result_is_not_verified(cli, folder, change, objection):
    edit(folder, change)
    ended = cli("verify", "small-4", folder)
    assert (ended.code, ended.out.splitlines()[0]) == (1, "Not verified.")
    assert objection in " ".join(ended.out.split())


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """The folders that `--out` gives, by their instance."""
    results = {
        "small-4": solve("small-4", dwell="trip", delay=5, certify=True, confirm=False),
        "small-day": retime(read_day("small-day"), step=5, certify=True),
    }
    folders = {name: tmp_path_factory.mktemp(name) for name in results}
    for name, result in results.items():
        save_run(read(name), result, folders[name])
    return folders


@pytest.mark.parametrize(
    ("name", "figure"),
    [
        *(("small-4", figure) for figure in ("gap", "gain_with_spread", "original.mean_wait")),
        *(("small-4", f"optimised.{part}_wait") for part in ("mean", "transfer", "access")),
        *(("small-day", figure) for figure in ("gap", "passenger_hours_saved", "figures.moved")),
        *(("small-day", f"published.{part}") for part in ("mean_time", "people", "riding_time")),
        *(("small-day", figure) for figure in ("retimed.mean_time", "figures.saved.onward_wait")),
    ],
)
def test_an_altered_headline_figure_is_not_verified(saved, tmp_path, name, figure):
    def change(content):
        *parents, key = figure.split(".")
        reduce(getitem, parents, content)[key] += 0.01
        return content

    edit(folder := shutil.copytree(saved[name], tmp_path / "run"), change)
    (objection,) = verify(name, folder).objections
    assert figure.split(".")[0] in objection and "should be" in objection


def with_rows(saved, folder, change):
    table = shutil.copytree(saved, folder) / "timetable.csv"
    header, *rows = csv.reader(table.read_text("utf-8-sig").splitlines())
    table.write_text("\n".join(map(",".join, change(header, rows))), "utf-8")
    return folder


def backwards(header, rows):
    arrival = header.index("arrival")
    times = slice(arrival, arrival + 2)
    pairs = zip(rows, reversed(rows), strict=True)
    return [
        header,
        *(row[: times.start] + other[times] + row[times.stop :] for row, other in pairs),
    ]


@pytest.mark.parametrize("name", ["small-4", "small-day"])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (backwards, "times"),
        (lambda header, rows: [header, *rows[:5], *rows[6:]], "it lacks the"),
        (lambda header, rows: [header, *rows, rows[5]], "listed twice|no further call"),
        (lambda header, rows: [header, *rows, ["99", *rows[5][1:]]], "no train 99|no further call"),
        (lambda header, rows: [header], "it lacks the"),
        (lambda header, rows: [["notes"]], "timetable.csv"),
    ],
)
def test_an_altered_timetable_is_not_verified(cli, saved, tmp_path, name, change, cause):
    ended = cli("verify", name, with_rows(saved[name], tmp_path / "run", change))
    said = " ".join(ended.out.split())
    assert ended.code == 1 and "keeps every rule" not in said
    assert re.search(f"timetable.csv is not the result's timetable: .*({cause})", said)


@pytest.mark.parametrize("name", ["small-4", "small-day"])
def test_a_timetable_may_be_sorted_and_given_notes_in_a_spreadsheet(cli, saved, tmp_path, name):
    def change(header, rows):
        rows = [[re.sub(r"^0(\d:)", r"\1", cell) for cell in row] for row in reversed(rows)]
        return [[*header, "note"], *([*row, "fine"] for row in rows)]

    ended = cli("verify", name, with_rows(saved[name], tmp_path / "run", change))
    assert ended.code == 0 and "timetable.csv and the headline figures agree" in ended.out


@pytest.mark.parametrize("options", [{}, {"dwell": "trip", "max_outbound_wait": 72}])
def test_a_search_stops_before_its_certificate_is_too_large_to_verify(monkeypatch, options):
    monkeypatch.setattr("milp_loop.presolve.costs.MAX_PROOF_BYTES", 1000)
    monkeypatch.setattr(import_module("milp_loop.solve"), "_is_open", lambda run: False)  # no HiGHS
    result = solve("example", certify=True, confirm=False, **options)
    assert result.status == "feasible" and "certificate has grown" in result.remarks[0]
    assert verify("example", result).supported


def test_limits_that_leave_no_timetable_without_the_outbound_one_are_certified():
    limits = {"max_platform_load": 150, "max_outbound_wait": "original"}
    result = solve("example", certify=True, **limits)
    verification = verify("example", result)
    assert (result.status, verification.supported, verification.lower_bound) == (
        "infeasible",
        True,
        None,
    )


def test_a_day_with_a_shift_off_its_step_is_not_verified():
    day = read_day("small-day")
    result = retime(day, step=5, certify=True)
    shifts = [shift - np.sign(shift) for shift in result.shifts]
    verification = verify(day, result.model_copy(update={"shifts": tuple(map(int, shifts))}))
    assert (verification.supported, verification.upper_bound) == (False, None)


def flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda files: b"", "damaged"),
        (lambda files: zipped(files)[:-30], "damaged"),
        (lambda files: flipped(zipped(files)), "damaged"),
        (lambda files: zipped(files | {"notes": "x"}), "list of files"),
        (lambda files: zipped(files, zipfile.ZIP_BZIP2), "packing"),
        (lambda files: zipped(files | {"numbers": bytes(101 * 10**6)}), "too large"),
        (lambda files: zipped(files | {"numbers": files["numbers"][:-8]}), "count of numbers"),
        (lambda files: zipped(files | {"steps": files["steps"][:-32]}), "a branch is missing"),
        (lambda files: zipped(files | {"steps": files["steps"][:-3]}), "damaged"),
        (lambda files: zipped(files | {"steps": b""}), "a step's kind"),
        (lambda files: zipped(files | {"header.json": "[" * 5000}), "damaged"),
        (lambda files: zipped(files | {"header.json": '{"format": 3}'}), "format: should be 1"),
        (lambda files: zipped(files | {"header.json": '{"bound": NaN}'}), "bound: should be"),
    ],
)
def test_a_damaged_certificate_is_refused(cli, honest, folder, damage, cause):
    (folder / "certificate.zip").write_bytes(damage(Parts.of(honest[0]).files))
    ended = cli("verify", "small-4", folder)
    assert ended.code == 2
    assert cause in " ".join(ended.err.split())


@pytest.mark.parametrize("value", [-(2**63), 2**63 - 1])
def test_extreme_numbers_cannot_overflow_into_a_proof(honest, value):
    parts = Parts.of(honest[0])
    parts.numbers[np.abs(parts.numbers) > 10**6] = value
    try:
        assert verify("small-4", parts.put_in(honest[0])).lower_bound < honest[0].lower_bound
    except InputError as error:
        assert "too large" in str(error)


def test_a_run_without_certify_leaves_no_certificate_behind(cli, folder):
    assert cli("solve", "small-4", "--no-confirm", "--out", folder).code == 0
    ended = cli("verify", "small-4", folder)
    assert (ended.code, "--certify" in ended.err) == (2, True)


def test_the_ga_has_nothing_to_certify():
    result = solve("small-4", method="ga", generations=2, certify=True, confirm=False)
    assert "There is no certificate" in result.remarks[-1]
    with pytest.raises(InputError, match="certify=True"):
        verify("small-4", result)
