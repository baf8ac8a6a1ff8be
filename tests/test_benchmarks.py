import gc
import json
import shutil

import pytest

from benchmarks import compare, formulations, min_cut, proofs
from milp_loop import evaluate, read, retime
from milp_loop.day.problem import DayProblem
from milp_loop.formats.instances import BEST_KNOWN, BUNDLED
from milp_loop.loop.problem import Problem
from milp_loop.search.options import Options
from milp_loop.search.retiming import DayOptions
from milp_loop.search.state import Run
from milp_loop.studies.generated import generate


@pytest.fixture
def folder(tmp_path):
    for source in (BUNDLED / "small-4.toml", BEST_KNOWN / "small-4.station.json"):
        (tmp_path / source.parent.name).mkdir()
        shutil.copy(source, tmp_path / source.parent.name)
    return tmp_path / BUNDLED.name


def test_the_peers_prove_the_same_optimum(folder):
    pytest.importorskip("pyscipopt")
    pytest.importorskip("ortools")
    solvers = ["default", "scip", "cp-sat"]
    assert compare.main([str(folder), "--out", str(folder), "--solvers", *solvers]) == 0
    assert (folder / "table.csv").read_text().count("optimal,86.3748,") == 3
    assert (folder / "progress.png").exists()


@pytest.mark.parametrize("step", [15, 5])
def test_the_minimum_cut_finds_the_optimum_of_a_day(step):
    pytest.importorskip("ortools")
    day = read("small-day")
    problem = DayProblem(DayOptions(step=step).applied_to(day))
    found = problem.score(min_cut.best_shifts(problem))
    assert found == pytest.approx(retime(day, step=step).mean_time, abs=1e-4)


def test_freeing_an_unfinished_scip_tree_raises_no_bound(monkeypatch):
    pyscipopt = pytest.importorskip("pyscipopt")
    from benchmarks import scip

    class StoppedEarly(pyscipopt.Model):
        def optimize(self):
            self.setParam("limits/nodes", 5)
            self.setSeparating(pyscipopt.SCIP_PARAMSETTING.OFF)
            super().optimize()
            proven.append(self.getDualbound())

    monkeypatch.setattr(scip, "Model", StoppedEarly)
    proven, problem = [], Problem.of(read("small-4"), Options())
    run = Run(problem, Options(time_limit=600))
    scip.prepare(problem, Options())(run)
    gc.collect()
    assert run.bound == pytest.approx(proven[0]) and run.bound < 86.3748


def test_a_contradicted_best_known_bound_fails(folder, capsys):
    known = folder.parent / "best-known/small-4.station.json"
    known.write_text(json.dumps(json.loads(known.read_text()) | {"lower_bound": 86.5}))
    assert compare.main([str(folder), "--out", str(folder), "--solvers", "default"]) == 1
    assert "below the known bound" in capsys.readouterr().err


def test_the_generator_is_seeded():
    one, again, other = (generate(12, 9, 3600, seed) for seed in (1, 1, 2))
    assert one == again and one.feeders != other.feeders and evaluate(one).feasible


def test_a_varied_loop_is_seeded_and_keeps_its_line():
    example = read("example")
    one, again, other = (proofs.varied(example, seed) for seed in (1, 1, 2))
    assert one == again and one.feeders != other.feeders
    assert one.stations == example.stations and evaluate(one).feasible


def test_the_formulations_are_compared_on_a_window(tmp_path):
    formulations.main(["--instance", "small-4", "--windows", "3", "--out", str(tmp_path)])
    rows = (tmp_path / "table.md").read_text().splitlines()[2:]
    assert [row.count("proof in") for row in rows] == [1, 1, 1]
    assert "| extended |" in rows[2] and "| 0.00% |" in rows[2] and "| 0.00% |" not in rows[0]
