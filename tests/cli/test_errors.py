import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import skcensor
from skcensor.cli import _fit

ROOT = Path(skcensor.__file__).parents[1]
TRUTH = "--truth shape=2,scale=1"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "give a command"),
        ("fitt", "invalid choice"),
        ("fit", "required: FILE"),
        ("fit none.csv", "none.csv: No such file"),
        ("fit times.csv --famly weibull", "did you mean --family?"),
        ("fit times.csv --family weibul", "Did you mean 'weibull'?"),
        ("fit times.csv --removals 0 0 3", "put quotes"),
        ("fit times.csv --removals 0,x", "'x' in --removals"),
        ("fit times.csv --removals 0,0,3", "needs 3 failure times; got 8"),
        ("fit times.csv --removals 0*8 --units 9", "--removals makes 8"),
        ("fit times.csv --removals 0*8 --failures 9", "8 entries"),
        ("fit times.csv --units 19", "--failures 8 if at the last"),
        ("fit times.csv --stop-time 8", "Give --units"),
        ("fit times.csv --stop-time nan", "not a positive number"),
        ("fit times.csv --level 95", "between 0 and 1"),
        ("fit times.csv --fixed scale", "NAME=VALUE"),
        ("fit times.csv --fixed size=1", "--fixed has an unknown parameter"),
        ("fit times.csv --prior shape=gamma(2)", "gamma(shape,rate)"),
        ("fit times.csv --model joint", "`group` columns"),
        ("fit times.csv --model step-stress", "needs --change-time"),
        ("fit times.csv --change-time 100", "--fixed acceleration=VALUE"),
        ("fit times.csv --family burr12", "--family weibull"),
        ("fit times.csv --family gamma --interval conditional", "Use --interval auto"),
        ("fit times.csv --removal-chance 0.2 --failures 8 --units 20", "column `removed`"),
        ("fit lines.csv --components 1", "Leave --components out"),
        ("fit lines.csv --sizes 10mm=63,20mm=69 --model mixture", "Use --model joint"),
        ("fit lines.csv --sizes 10mm=63,20mm=69 --units 9", "adds up to 132"),
        ("fit times.csv --plot fit.doc", "ends in .png"),
        ("fit times.csv --report fit.pdf", "ends in .html"),
        ("fit times.csv --plot-kind probability", "is for --plot"),
        ("fit --no-failures --units 5", "needs --units and --stop-time"),
        ("fit times.csv --no-failures", "in place of FILE"),
        ("fit times.csv --given 3", "--given is for"),
        ("fit times.csv --mean --at load=3", "no covariates, so leave out --at."),
        ("fit times.csv --loss absolute", "--loss is for a Bayesian fit"),
        ("fit times.csv --method bayes --loss linex", "linex(X)"),
        ("fit times.csv --cause-families a=weibull --family gamma", "no other can be chosen"),
        ("fit times.csv --title Pumps", "is for --report"),
        ("fit times.csv --method mle --prior shape=flat", "not used by --method mle"),
        ("fit times.csv --method baies", "Did you mean 'bayes'?"),
        ("fit times.csv --save none/model.json", "no folder"),
        ("fit times.csv --save ./times.csv", "overwrite the data file"),
        ("fit times.csv --save a.png --plot a.png", "overwrite the file of --plot"),
        ("compare times.csv --family lognormal --fixed shape=1", "no parameter shape"),
        ("simulate --units 5", "required: --truth"),
        (f"simulate {TRUTH}", "at least --units"),
        (f"simulate {TRUTH} --units 5 --model joint", "give --sizes"),
        (f"simulate {TRUTH} --units 5 -o a.xlsx", "writes CSV"),
        ("plan --truth shape=2 --units 9", "--truth gives no value for scale"),
        (f"plan {TRUTH} --units 5 --failures 9", "only 5 units"),
        # Flags that would be ignored.
        ("fit times.csv --family weibull --family gamma", "--family is given twice"),
        ("fit times.csv --fixed scale=1 --fixed scale=2", "scale twice"),
        ("fit times.csv --time 0 --count 1 --no-count", "not allowed with"),
        ("fit times.csv --threshold 1", "--threshold changes the --removals"),
        ("fit times.csv --stop-at last", "--stop-at chooses"),
        ("fit times.csv --shared shape", "--shared is for --model joint or --model mixture"),
        ("fit times.csv --resamples 99", "--resamples is for"),
        ("fit times.csv --draws 99", "--draws is for"),
        ("fit times.csv --sheet A", "not a workbook"),
        ("fit times.csv --inspect-at 9 --stop-time 9", "does not go with"),
        ("fit lines.csv --group group", "--group is for"),
        ("fit lines.csv --model joint --components 2", "--components is for"),
        ("fit lines.csv --model single --change-time 2", "--change-time is for"),
        (f"simulate {TRUTH} --units 5 --labelled 0.5", "--labelled is for"),
        (f"plan {TRUTH} --units 5 --criterion A", "--criterion is for"),
    ],
)
def test_an_error_is_one_line_with_no_python_in_it(line, message, shell):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    error = shell.error(line)
    assert message in error
    assert not re.search(r"[a-z]_[a-z]|[a-z]=[ .,'{]|[a-z]Model|TypeI|scheme\.\w", error)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def interrupted_import():
    error = ImportError("numpy.core.multiarray failed to import")
    error.__cause__ = KeyboardInterrupt()
    return error


@pytest.mark.parametrize(
    ("fault", "status", "message"),
    [
        (KeyboardInterrupt(), 130, "skcensor: interrupted\n"),
        (interrupted_import(), 130, "skcensor: interrupted\n"),
        (MemoryError(), 2, "not enough memory"),
        (ImportError("pip install it"), 2, "error: pip install it\n"),
        (KeyError("a\nb"), 2, "SKCENSOR_TRACEBACK=1"),
    ],
)
def test_nothing_ends_in_a_traceback(fault, status, message, shell, monkeypatch):
    def fail(flags):
        raise fault

    monkeypatch.delenv("SKCENSOR_TRACEBACK", raising=False)
    monkeypatch.setattr(_fit, "run", fail)
    found, out, err = shell("fit times.csv")
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert message in err


def run_process(*words, **options):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "ascii"}
    command = [sys.executable, "-m", "skcensor", *words]
    return subprocess.run(command, env=environment, stderr=subprocess.PIPE, text=True, **options)


def test_a_process_reports_an_error_that_its_terminal_cannot_spell(tmp_path):
    done = run_process("fit", str(tmp_path / "Prüfung.csv"), stdout=subprocess.PIPE)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("module", ["argparse", "numpy"])
def test_ctrl_c_during_an_import(module):
    code = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name == "{module}":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                if name != "numpy":  # Some libraries swallow it.
                    raise
sys.meta_path.insert(0, Finder())
runpy.run_module("skcensor", run_name="__main__")
"""
    command = [sys.executable, "-c", code, "fit", "times.csv"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (130, "skcensor: interrupted\n")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as another error")
def test_a_process_is_quiet_when_its_reader_has_gone():
    reader, writer = os.pipe()
    os.close(reader)
    done = run_process("simulate", *TRUTH.split(), "--units", "5", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, "")
