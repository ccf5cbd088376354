"""The installed package, as a notebook or a script uses it. Expected values are closed forms."""

import json
import math
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import threading
from fractions import Fraction
from pathlib import Path

import numpy
import pandas
import pytest
import sant
import scipy.sparse.linalg
import scipy.stats

pytestmark = pytest.mark.filterwarnings("error::sant.SantWarning")

POOL = """
/// Units that fail and are mended independently.
model Pool(
    n: int = 2,
    /// Failures per hour
    failure: real = 0.25,
    repair: real = 1,
) {
    require n >= 1, "there must be a unit";
    place Up = n;
    timed fail ~ exponential(failure * Up) { input Up; }
    timed mend ~ exponential(repair * (n - Up)) { when Up < n; output Up; }
    measure down = steady(Up == 0);
    measure whole[t in [1, 2]] = 1 - reached(Up < n, t);
}
"""

SANTC = os.path.join(sysconfig.get_path("scripts"), "santc")


def down(n: int, failure: float = 0.25, repair: float = 1) -> float:
    return (failure / (failure + repair)) ** n


@pytest.fixture
def pool(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> sant.Model:
    monkeypatch.chdir(tmp_path)
    Path("pool.sant").write_text(POOL)
    return sant.load(Path("pool.sant"))


def test_a_sweep_comes_as_objects_and_as_the_columns_of_the_command(pool: sant.Model) -> None:
    results = pool.solve(parameters={"failure": 1e-5}, sweep={"n": numpy.array([1, 2, 4])})
    assert results.converged and [experiment.states for experiment in results] == [2, 3, 5]
    assert results.values("down") == pytest.approx([down(n, 1e-5) for n in (1, 2, 4)], rel=1e-9, abs=0)
    assert float(results[1]["whole", 2]) == pytest.approx(math.exp(-4e-5), rel=1e-9)
    subprocess.run([SANTC, "solve", "pool.sant", "-p", "failure=1e-5", "--sweep", "n=1,2,4", "-o", "r.csv"], check=True)
    pandas.testing.assert_frame_equal(results.to_pandas(), pandas.read_csv("r.csv"), rtol=1e-12, atol=0)
    assert len(results.to_pandas(long=True)) == 9


def test_parameters_are_given_as_python_has_them(pool: sant.Model) -> None:
    changed = pool.set(n=numpy.float64(3), failure="1 / 2").set({"repair": Fraction(3, 2)})  # type: ignore[dict-item]
    assert changed.parameters == {"n": 3, "failure": 0.5, "repair": 1.5} and pool.parameters["n"] == 2
    assert changed.solve().value("down") == pytest.approx(down(3, 0.5, 1.5), rel=1e-9)
    assert changed.solve(sweep={"n": range(1, 3)}).values("down") == pytest.approx([0.25, 0.0625], rel=1e-9)
    assert pickle.loads(pickle.dumps(changed)).parameters == changed.parameters
    assert pool.solve(measures={"up": "steady(Up)"}).value("up") == pytest.approx(1.6, rel=1e-9)
    with pytest.raises(TypeError, match="parameters={'n'"):
        pool.solve(n=3)  # type: ignore[call-arg]
    with pytest.raises(ValueError, match="NaN"):
        pool.set(failure=math.nan)


def test_a_data_frame_is_a_list_of_records() -> None:
    model = sant.parse("""
        enum Mode { Cold, Hot }
        record Part { name: string, mttf: real, mode: Mode = Mode.Hot }
        model M(parts: [Part] = [], mode: Mode = Mode.Hot) {
            measure rate[p in parts] = if p.mode == mode then 1 / p.mttf else 0;
        }
    """)
    parts = pandas.DataFrame({"name": ['12" pump', "valve"], "mttf": [100, 0.5], "mode": ["Hot", "Cold"]})
    results = model.solve(parameters={"parts": parts}, sweep={"mode": ["Hot", "Cold"]})  # type: ignore[dict-item]
    assert (results.values("rate", '12" pump'), results.values("rate", "valve")) == ([0.01, 0], [0, 2])
    assert results[0].parameters["parts"] == parts.to_dict("records")


def test_a_simulation_covers_the_exact_value(pool: sant.Model) -> None:
    interval = pool.simulate(measures="down", precision=0.05, confidence=0.999, seed=7)[0]["down"].interval
    assert interval is not None and interval[0] < down(2) < interval[1]


def test_sensitivities_effects_and_bounds(pool: sant.Model) -> None:
    found = pool.solve(measures=["down"], sensitivity=True)[0]["down"].sensitivities
    assert found["failure"].elasticity == pytest.approx(1.6, rel=1e-6)
    [effect] = pool.solve(measures="down", factors={"n": (1, 2)}).effects
    assert effect.effect == pytest.approx(down(2) - down(1), rel=1e-9)
    assert pool.explore()[0].bounds == {"Up": (0, 2)}


def test_draws_and_their_summary_agree_with_numpy_and_scipy(pool: sant.Model) -> None:
    ranges = {"failure": "beta(0.5, 2000)", "repair": "gamma(0.3, rate: 4)", "n": "1..3"}
    results = pool.solve(measures="down", latin=ranges, samples=200)
    frame, [summary] = results.to_pandas(), results.uncertainty
    # A Latin hypercube has one draw in each stratum of equal probability.
    assert sorted((scipy.stats.beta.cdf(frame.failure, 0.5, 2000) * 200).astype(int)) == list(range(200))
    assert sorted((scipy.stats.gamma.cdf(frame.repair, 0.3, scale=1 / 4) * 200).astype(int)) == list(range(200))
    points = list(numpy.percentile(frame.down, [5, 50, 95]))
    assert [summary.p5, summary.p50, summary.p95] == pytest.approx(points, rel=1e-9, abs=0)
    assert [summary.mean, summary.standard_error] == pytest.approx([frame.down.mean(), frame.down.sem()], rel=1e-9)
    spearman = frame[["down", *ranges]].corr(method="spearman")["down"]
    assert summary.correlations == pytest.approx({name: spearman[name] for name in ranges}, rel=1e-9)


def test_cut_sets_come_with_their_probabilities() -> None:
    model = sant.parse("""
        template Unit(failure: real) {
            pub place Up = 1;
            timed fail ~ exponential(failure) { input Up; }
            timed mend ~ exponential(1 - failure) { when Up == 0; output Up; }
        }
        model Plant {
            join grid = Unit(0.001);
            join pump[i in 1..2] = Unit(0.1);
            measure down = steady(grid.Up == 0 || (pump[1].Up == 0 && pump[2].Up == 0));
        }
    """)
    [experiment] = model.cuts(sequences=1)
    assert [cut_set.events for cut_set in experiment.cut_sets] == [("pump[1]", "pump[2]"), ("grid",)]
    assert [cut_set.probability for cut_set in experiment.cut_sets] == pytest.approx([0.01, 0.001], rel=1e-9)
    assert experiment.cut_sets_by_order == {1: 1, 2: 1} and len(experiment.sequences) == 1
    birnbaum = {importance.event: importance.birnbaum for importance in experiment.importances}
    assert birnbaum == pytest.approx({"pump[1]": 0.0999, "pump[2]": 0.0999, "grid": 0.99}, rel=1e-9)
    assert len(model.cuts(count=1).to_pandas(long=True).dropna(subset="cut_set")) == 1


def test_a_chain_is_a_scipy_matrix_with_its_markings(pool: sant.Model) -> None:
    chain = pool.chain(parameters={"n": 3})
    assert chain.places == ("Up",) and list(chain["Up"]) == [3, 2, 1, 0]
    later = scipy.sparse.linalg.expm_multiply(chain.generator.T.tocsc() * 2.0, chain.initial)
    assert later @ chain["Up"] == pytest.approx(3 * (0.8 + 0.2 * math.exp(-2.5)), rel=1e-9)
    with pytest.raises(sant.Error, match="weibull"):
        sant.parse("model M { place P = 1; timed t ~ weibull(2, 1) { input P; } }").chain()


def test_an_error_carries_the_rendered_diagnostic(pool: sant.Model) -> None:
    with pytest.raises(sant.Error) as caught:
        sant.parse("model M {\n    place P = nothing;\n}")
    assert (caught.value.code, caught.value.messages[0].line) == ("E0201", 2)
    assert "place P = nothing;" in str(pickle.loads(pickle.dumps(caught.value)))
    with pytest.raises(sant.Error, match="did you mean `failure`"):
        pool.solve(parameters={"failur": 1})
    with pytest.raises(sant.Error, match="more than 2 states"):
        pool.explore(max_states=2)


def test_warnings_marked_values_and_failed_experiments_are_warnings_of_the_caller(pool: sant.Model) -> None:
    with pytest.warns(sant.SantWarning, match="never used") as given:
        sant.parse("model M(idle: int = 1) { place P; measure m = steady(P); }")
    assert given[0].filename == __file__
    with pytest.warns(sant.ImpreciseWarning, match="`down`"):
        assert not pool.solve(measures="down", precision=1e-20).converged
    with pytest.warns(sant.FailedExperimentWarning, match="there must be a unit"):
        results = pool.solve(sweep={"n": [0, 1]})
    assert math.isnan(results.values("down")[0]) and not results.converged


def test_a_model_and_its_results_draw_themselves(pool: sant.Model) -> None:
    assert "mend" in (pool._repr_svg_() or "")
    results = pool.solve(measures="down", sweep={"failure": "logspace(1e-4, 1e-1, 4)"})
    assert "<table>" in results._repr_html_() and "Failures per hour" in results.plots()[0]._repr_svg_()
    results.save("r.html")
    results.save("r.ron")
    assert "The net" in Path("r.html").read_text()
    assert sant.read_results("r.ron").experiments == results.experiments


def test_other_threads_run_during_a_simulation_and_ctrl_c_ends_it(pool: sant.Model) -> None:
    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = threading.Event()

    def interrupt() -> None:
        started.wait()
        os.kill(os.getpid(), signal.SIGINT)

    # The thread can only send its signal if the simulation, which would take years, has let go of the GIL.
    threading.Thread(target=interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        pool.simulate(measures="whole", precision=1e-9, max_time=300, explain=lambda _: started.set())
    assert pool.solve().value("down") == pytest.approx(down(2), rel=1e-9)


def test_pandas_and_scipy_are_optional(pool: sant.Model) -> None:
    script = """
import sys
sys.modules.update(pandas=None, scipy=None, numpy=None, typing_extensions=None)
import sant
results = sant.load("pool.sant").solve()
print(results.to_text("json"))
results.to_pandas()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=False)
    assert json.loads(run.stdout)["results"][0]["states"] == 3 and "pip install pandas" in run.stderr


def test_the_command_has_its_statuses_and_names_itself_to_slurm(pool: sant.Model) -> None:
    def santc(arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([SANTC, *arguments.split()], capture_output=True, text=True, check=False)

    assert santc("--version").stdout == f"santc {sant.__version__}\n"
    statuses = [santc(f"solve pool.sant {options}").returncode for options in ("-p n=0", "-x", "--precision 1e-20")]
    assert statuses == [1, 2, 3]
    assert f"exec {SANTC} solve" in santc("submit --shards 2 --dry-run -- solve pool.sant").stdout
