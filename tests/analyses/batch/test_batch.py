import errno
import inspect
import json
import os
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxrisk
from jaxrisk import InputError
from jaxrisk.analyses.batch.batch_plan import read_batch_plan
from jaxrisk.analyses.risk import risk
from jaxrisk.files.output.atomic_files import claimed
from jaxrisk.notes import WarningNote
from tests.markets import mixed_book, stocks, walks, world

PRICES = walks(160, A=100, B=40, C=7)
BOOKS = {"one": stocks(A=30), "two": stocks(A=30, B=-20), "three": stocks(A=5, B=6, C=700)}
PLAN = """
market = "prices.csv"
start = 2024-03-21
[defaults]
window = 100
[[book]]
positions = "books/*.csv"
[[setting]]
name = "99"
[[setting]]
name = "95"
confidence = 0.95
[[limit]]
book = "t*"
setting = "95"
es = 95
"""


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "books").mkdir()
    for name, book in BOOKS.items():
        book.to_csv(tmp_path / f"books/{name}.csv", index=False)
    PRICES.to_csv(tmp_path / "prices.csv")
    (tmp_path / "plan.toml").write_text(PLAN)
    return tmp_path / "plan.toml"


def tables(folder):
    found = {path.stem: pd.read_parquet(path) for path in Path(folder).glob("*.parquet")}
    assert set(found) == {"jobs", "breaches", "positions", "classes", "sensitivities", "notes"}
    return found


def assert_same(first, second):
    for (name, ours), theirs in zip(sorted(tables(first).items()), sorted(tables(second).items()), strict=True):
        pd.testing.assert_frame_equal(ours, theirs[1], check_exact=True, obj=name)


def test_every_job_has_its_figures_and_a_bad_book_stops_no_other(plan, command):
    stocks(Z=1).to_csv("books/bad.csv", index=False)
    run = command("batch plan.toml --out out --json")
    assert (run.status, json.loads(run.out)["failed"]) == (2, 12)
    found = tables("out")
    jobs, over = found["jobs"].set_index(["book", "setting", "date"]).sort_index(), []
    assert jobs.loc["bad", "error"].str.contains('no history for "Z"').all()
    for name, book in BOOKS.items():
        for date in PRICES["2024-03-21":].index.astype(str):
            held = book.set_index("id")["quantity"] * PRICES.loc[date, book["id"]]
            worst = -np.sort(PRICES[book["id"]][:date].pct_change()[-100:] @ held)
            assert jobs.loc[(name, "99", date), "var"] == pytest.approx(worst[0])
            assert jobs.loc[(name, "95", date), "es"] == pytest.approx(worst[:5].mean())
            over += [(name, date)] * int(name != "one" and worst[:5].mean() > 95)
    assert sorted(zip(found["breaches"]["book"], found["breaches"]["date"], strict=True)) == sorted(over) != []
    sums = found["positions"].groupby(["book", "setting", "date"])["es_contribution"].sum()
    np.testing.assert_allclose(sums, jobs["es"].dropna())
    page = Path("out/report.html").read_text("utf-8")
    assert "Limit breaches" in page
    assert "no history for" in page


def test_a_rerun_redoes_only_what_changed_or_is_damaged(plan, tmp_path):
    out = tmp_path / "out"
    plan.write_text(PLAN.replace("03-21", "03-27"))
    assert [jaxrisk.batch(plan, out).computed for _ in range(2)] == [12, 0]
    assert jaxrisk.batch(plan, tmp_path / "other", economy=None, weights=None).jobs["var"].notna().all()
    stamp = (tmp_path / "books/one.csv").stat()
    stocks(A=60).to_csv(tmp_path / "books/one.csv", index=False)
    os.utime(tmp_path / "books/one.csv", ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    assert jaxrisk.batch(plan, out).computed == 4
    plan.write_text(plan.read_text().replace("0.95", "0.9").replace("es = 95", "es = 1"))
    assert jaxrisk.batch(plan, out).computed == 6
    for damaged, content in zip(sorted((out / "jobs").iterdir()), (b"", b"PK\x03\x04"), strict=False):
        damaged.write_bytes(content)
    assert jaxrisk.batch(plan, out).computed == 2
    (2 * PRICES).to_csv(tmp_path / "prices.csv")
    assert jaxrisk.batch(plan, out).computed == jaxrisk.batch(plan, tmp_path / "fresh").computed == 12
    assert_same(out, tmp_path / "fresh")


@pytest.mark.slow
def test_a_batch_that_is_killed_resumes_to_the_same_results(plan, tmp_path):
    process = subprocess.Popen([sys.executable, "-m", "jaxrisk", "batch", plan, "--out", tmp_path / "out"])
    while len(list(tmp_path.glob("out/jobs/*.zip"))) < 3 and process.poll() is None:
        time.sleep(0.005)
    process.kill()
    assert process.wait() == -signal.SIGKILL
    (tmp_path / "out/jobs/.jaxrisk-half").mkdir()
    assert 0 < jaxrisk.batch(plan, tmp_path / "out").computed <= 33
    jaxrisk.batch(plan, tmp_path / "fresh")
    assert_same(tmp_path / "out", tmp_path / "fresh")
    assert not list(tmp_path.glob("out/**/.jaxrisk-*"))


@pytest.mark.parametrize("files", [4, 14])
def test_a_batch_that_fills_the_disk_says_so_and_resumes(plan, tmp_path, monkeypatch, files):
    """Once among the jobs, and once among the final tables."""
    plan.write_text(PLAN.replace("03-21", "03-27"))
    room = iter(range(files))

    def fill(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as full:
        full.setattr(os, "fsync", fill)
        with pytest.raises(InputError, match=r"No space left on device.*free some space"):
            jaxrisk.batch(plan, tmp_path / "out")
    assert not list(tmp_path.glob("out/*.parquet"))
    assert jaxrisk.batch(plan, tmp_path / "out").computed == max(12 - files, 0)
    jaxrisk.batch(plan, tmp_path / "fresh")
    assert_same(tmp_path / "out", tmp_path / "fresh")


def test_a_file_behind_a_link_is_watched_and_that_of_a_failed_job_is_kept(plan, tmp_path):
    (tmp_path / "real/market").mkdir(parents=True)
    (tmp_path / "link").symlink_to(tmp_path / "real/market")
    PRICES.to_csv(tmp_path / "real/prices.csv")
    BOOKS["one"].to_parquet(tmp_path / "positions.parquet")
    plan.write_text('market = "link/../prices.csv"\nstart = 2024-03-28\n[[book]]\npositions = "positions.parquet"')
    before = jaxrisk.batch(plan, tmp_path / "out").jobs["var"].item()
    (2 * PRICES).to_csv(tmp_path / "real/prices.csv")
    assert jaxrisk.batch(plan, tmp_path / "out").jobs["var"].item() == pytest.approx(2 * before)
    plan.write_text(plan.read_text().replace("03-28", "03-29"))
    assert "no date in the period" in jaxrisk.batch(plan, tmp_path / "out").jobs["error"].item()
    with pytest.raises(InputError, match="is an input"):
        jaxrisk.batch(plan, tmp_path)
    assert len(pd.read_parquet(tmp_path / "positions.parquet")) == 1


def test_a_default_may_serve_only_some_runs(plan, tmp_path):
    text = PLAN.replace("03-21", "03-28").replace("window = 100", "window = 100\ndecay = 0.9")
    plan.write_text(text.replace("confidence = 0.95", 'method = "age-weighted"'))
    result = jaxrisk.batch(plan, tmp_path / "out")
    assert result.failed == 0
    pnl = 3000 * PRICES["A"].pct_change()[-100:]
    chances = 0.9 ** np.arange(100.0)[::-1]
    assert result.jobs.loc[("one", "99", "2024-03-28"), "mean"] == pytest.approx(pnl.mean())
    assert result.jobs.loc[("one", "95", "2024-03-28"), "mean"] == pytest.approx(np.average(pnl, weights=chances))


def test_labels_and_time_decay_reach_the_runs(plan):
    plan.write_text(PLAN.replace("window = 100", 'labels = ["lag"]').replace("confidence = 0.95", "time_decay = false"))
    first, second, *_ = read_batch_plan(plan, {}).runs
    assert (first.options, second.options) == ({"labels": ["lag"]}, {"labels": ["lag"], "time_decay": False})


def test_the_jobs_warnings_are_stored_and_each_is_shown_once_above_the_figures(plan, command, monkeypatch):
    def notes(measures, *_):
        return [WarningNote(f"Bond {number}: VaR is {measures['var'].item():.3f}.") for number in (1, 2)] + ["Plain."]

    plan.write_text(PLAN.replace("03-21", "03-27"))
    with monkeypatch.context() as patched:
        patched.setattr(risk, "tail_notes", notes)
        fresh = jaxrisk.batch(plan, "out")
    stored = jaxrisk.batch(plan, "out")
    assert (stored.computed, stored.warnings) == (0, fresh.warnings)
    first, second = (text for text in stored.warnings if text.startswith("Bond"))
    assert (first[:6], second[:6]) == ("Bond 1", "Bond 2")
    assert "12 jobs of one, three, two, from 2024-03-27 to 2024-03-28" in first
    shown = command("batch plan.toml --out out").out
    assert shown.index(first) < shown.index("12 jobs for 3 books")
    page = Path("out/report.html").read_text("utf-8")
    assert page.index("Bond 1: VaR") < page.index("<table")
    marked = tables("out")["notes"].set_index("note")["warning"]
    assert (marked.filter(like="Bond").sum(), marked["Plain."].sum()) == (24, 0)


def test_a_job_that_was_stored_without_warnings_is_kept_beside_newer_ones(plan, tmp_path):
    plan.write_text(PLAN.replace("03-21", "03-28").replace("window = 100", "window = 200"))
    before = jaxrisk.batch(plan, tmp_path / "out")
    job = min((tmp_path / "out/jobs").iterdir())
    with zipfile.ZipFile(job) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    about = json.loads(members["job.json"])
    del about["summary"]["warnings"], about["summary"]["factor_settings"]
    members["job.json"] = json.dumps(about)
    members["notes.parquet"] = pd.DataFrame({"note": ["Old."]}, dtype="string").to_parquet(index=False)
    with zipfile.ZipFile(job, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    after = jaxrisk.batch(plan, tmp_path / "out")
    assert after.computed == 0
    pd.testing.assert_frame_equal(after.jobs, before.jobs)
    assert after.warnings[-1].startswith("An earlier release stored 1 job,")
    assert tables(tmp_path / "out")["notes"].query("warning.isna()")["note"].tolist() == ["Old."]


def test_two_runs_do_not_share_a_folder(plan, tmp_path):
    with claimed(tmp_path / "out", "jobs"), pytest.raises(InputError, match="Another run is writing"):
        jaxrisk.batch(plan, tmp_path / "out")


def test_like_books_and_successive_days_share_their_programs(caplog):
    market, book = world()[0], mixed_book()
    jaxrisk.risk(book, market, window=20, as_of="2024-03-27")
    with jax.log_compiles():
        jaxrisk.risk(book, market, window=20)
        jaxrisk.risk(book.drop(index=3).assign(quantity=7), market, window=20)
    assert not [each.message[:80] for each in caplog.records if "Compiling" in each.message]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("window", "windw", 'Did you mean "window"'),
        ("window = 100", "as_of = 2024-01-02", "dates go at the top"),
        ('book = "t*"', 'book = "tow"', 'no book is called "tow"'),
        ("window = 100", 'drift = "false"', "true or false"),
        ("window = 100", 'method = ["historical", "filtered"]', "one name"),
        ("window = 100", 'precision = "f32"', '"float64" or "float32"'),
        ('"prices.csv"', '"{date}.csv"', "only in positions"),
        ('book = "t*"', 'book = "[t]wo"', "no book is called"),
        ("es = 95", "", "limits nothing"),
        ("window = 100", "seed = 4", "defaults: seed has no effect, as the historical method"),
        ("confidence = 0.95", "decay = 0.9", 'setting "95": decay has no effect'),
        ('*.csv"', '*.csv"\nscenarios = 50', 'book "one": scenarios has no effect'),
        ('*.csv"', '*.csv"\nwindow = 50', "defaults: window has no effect, as a book or a setting overrules it"),
        ('*.csv"', '*.csv"\nmarket = "other.csv"', "the market at the top has no effect"),
        ("window = 100", "labels = 3", "a list of texts"),
        ('"95"', '"99"', 'two settings are called "99"'),
        ("books/", "book/", "no file matches"),
        ('market = "prices.csv"', "", "has no market"),
        ("start", "version = 2\nstart", "reads version 1"),
    ],
)
def test_a_fault_of_the_plan_is_found_before_any_job_runs(plan, tmp_path, old, new, message):
    plan.write_text(PLAN.replace(old, new))
    with pytest.raises(InputError, match=f"^plan.toml.*{message}"):
        jaxrisk.batch(plan, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_books_may_share_settings_for_factors_that_only_some_hold(plan, tmp_path):
    PRICES.assign(D=1.0).to_csv(tmp_path / "prices.csv")
    plan.write_text(PLAN.replace("03-21", "03-28").replace("window = 100", 'window = 100\nadditive = ["B", "D"]'))
    result = jaxrisk.batch(plan, tmp_path / "out")
    assert result.failed == 0
    pnl = 3000 * PRICES["A"].pct_change() - 20 * PRICES["B"].diff()
    assert result.jobs.loc[("two", "99", "2024-03-28"), "var"] == pytest.approx(-pnl[-100:].min())
    assert [text[:13] for text in result.warnings if "has no effect" in text] == ['additive: "D"']


def test_the_settings_are_those_of_risk_with_the_same_defaults():
    def keywords(function):
        parameters = inspect.signature(function).parameters.values()
        return {each.name: each.default for each in parameters if each.kind is each.KEYWORD_ONLY}

    of_batch, of_risk = keywords(jaxrisk.batch), keywords(jaxrisk.risk)
    del of_batch["progress"]
    assert of_batch.items() <= of_risk.items()
    of_one_run = {
        "as_of",
        "pricers",
        "compare",
        "lpm_orders",
        "benchmark",
        "group_by",
        "nav",
        "greeks",
        "preset",
        "reference",
        "trades",
        "cross_gamma",
        "uncertainty",
    }
    assert of_risk.keys() - of_batch.keys() == of_one_run


def test_steered_and_historical_jobs_share_their_tables(plan, tmp_path):
    steered = {"method": "monte-carlo", "importance_sampling": True, "scenarios": 512}
    keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in steered.items())
    settings = f'[[setting]]\nname = "history"\n[[setting]]\nname = "steered"\n{keys}'
    plan.write_text(f'market = "prices.csv"\n[[book]]\npositions = "books/two.csv"\n{settings}')
    jaxrisk.batch(plan, tmp_path / "out")
    by_setting = tables(tmp_path / "out")["positions"].groupby("setting")["es_contribution"].sum()
    assert by_setting["steered"] == pytest.approx(jaxrisk.risk(BOOKS["two"], PRICES, greeks=False, **steered).es)
    assert by_setting["history"] == pytest.approx(jaxrisk.risk(BOOKS["two"], PRICES, greeks=False).es)
