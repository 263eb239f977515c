"""The CPU time of one bootstrap replicate, in this checkout and at a release.

    python -m benchmarks.speed_release                     # every case, in about a minute
    python -m benchmarks.speed_release weibull causes      # those whose names hold these words
    python -m benchmarks.speed_release --whole             # reports and studies: ten minutes

Each side runs in one process of its own. They take turns, and each one's best turn counts. Both
read the same data, which NumPy draws. The exit status is 1 if a ratio is over its limit.
"""

import argparse
import io
import os
import subprocess
import sys
import tempfile
import time
import warnings
import zipfile
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

ROOT = Path(__file__).parents[1]
RELEASE = "e7b166c"
LIMIT = 1.3
# The plain location-scale cases must be no slower. The rest of their limit is the timer's noise.
LIMITS = {"weibull": 1.05, "loglogistic-adaptive": 1.05}
# A turn is made about this long, in seconds, within these numbers of replicates.
TURN, FEWEST, MOST = 0.15, 100, 20_000
N_UNITS, STOP, VOLTS = 60, 14, (100, 150, 200)
# When units fail under the steps, if in normal use they would at 0, 5, 9 and 99.
STEPS = (0, 5, 7, 37)


def cases():
    """Return each case's model, data and scheme. Only a worker imports the package."""
    from skcensor import (
        CompetingRisksModel,
        JointModel,
        LifetimeModel,
        MixtureModel,
        RegressionModel,
        StepStressModel,
    )
    from skcensor.families import Family
    from skcensor.schemes import (
        AdaptiveProgressiveTypeII,
        Joint,
        ProgressiveInterval,
        Separate,
        TypeI,
    )

    class Chen(Family):
        parameters = ("shape", "scale")

        def logpdf(self, t, shape, scale):
            x = (t / scale) ** shape
            return np.log(shape * x / t) + x - np.expm1(x)

        def logsf(self, t, shape, scale):
            return -np.expm1((t / scale) ** shape)

    rng = np.random.RandomState(0)
    life, surge = 10 * rng.weibull(2, N_UNITS), 15 * rng.weibull(1.2, N_UNITS)
    heavy, peaked = 6 * np.exp(rng.logistic(0, 0.35, N_UNITS)), rng.weibull(4, N_UNITS)
    group, volts = np.resize(["A", "B"], N_UNITS), np.resize(VOLTS, N_UNITS)
    is_third = np.arange(N_UNITS) % 3 == 0
    mixed, stepped = peaked * np.where(group == "A", 3, 11), np.interp(life, [0, 5, 9, 99], STEPS)
    first, cause = np.minimum(life, surge), np.where(life < surge, "wear", "surge")
    entry = np.where(is_third & (life > 3), 3, 0)

    stopped = TypeI(STOP, n_units=N_UNITS)
    adaptive = AdaptiveProgressiveTypeII("0*10, 2*10, 0*10", 5)
    inspected = ProgressiveInterval(list(range(2, STOP + 1, 2)), [0] * (STOP // 2), N_UNITS)
    levels = Separate(dict.fromkeys(VOLTS, TypeI(STOP, N_UNITS // 3)), by="volts")
    pooled = Joint(stopped, dict.fromkeys("AB", N_UNITS // 2))
    regression = RegressionModel("weibull", {"volts": "log"}, use={"volts": 80})
    stresses = StepStressModel("weibull", [5, 7], stresses=[1, 2, 3], relation="log", use=1)
    single, causes, mixture = LifetimeModel, CompetingRisksModel, MixtureModel
    return {
        "weibull": (single("weibull"), table(life), stopped),
        "loglogistic-adaptive": (single("loglogistic"), np.sort(heavy)[:30], adaptive),
        "gamma": (single("gamma"), table(life), stopped),
        "burr12": (single("burr12"), table(heavy), stopped),
        "own-family": (single(Chen()), table(life), stopped),
        "joint": (JointModel("weibull"), table(life, group=group), pooled),
        "mixture-labelled": (mixture("weibull"), table(mixed, group=of(mixed, group)), stopped),
        "mixture-unlabelled": (mixture("weibull"), table(mixed), stopped),
        "steps": (StepStressModel("weibull", [5, 7]), table(stepped), stopped),
        "steps-stresses": (stresses, table(stepped), stopped),
        "regression": (regression, table(life * 100 / volts, volts=volts), levels),
        "threshold": (single("shifted-weibull"), table(3 + 0.6 * life), stopped),
        "limited": (single("limited-weibull"), table(np.where(is_third, 99, life / 2)), stopped),
        "causes": (causes(), table(first, cause=of(first, cause)), stopped),
        "causes-unknown": (
            causes(),
            table(first, cause=of(first, np.where(is_third, None, cause))),
            stopped,
        ),
        "causes-inspected": (causes(), inspect(table(first, cause=of(first, cause))), inspected),
        "causes-stresses": (
            causes(regression),
            table(first * 100 / volts, cause=of(first * 100 / volts, cause), volts=volts),
            levels,
        ),
        "intervals": (single("weibull"), inspect(table(life)), inspected),
        "late-entry": (single("weibull"), table(life, entry=entry), None),
    }


def whole_jobs():
    """Return jobs that use the default interval from start to end."""
    from skcensor import write_report
    from skcensor.schemes import AdaptiveProgressiveTypeII
    from skcensor.study import monte_carlo

    def report(fit):
        with tempfile.TemporaryDirectory() as folder:
            write_report(fit(), Path(folder, "report.html"))

    def study():
        scheme = AdaptiveProgressiveTypeII([3, 0, 4, 0, 0, 9], 400)
        options = {"intervals": "auto", "n_replicates": 200, "random_state": 0}
        monte_carlo("weibull", {"shape": 1.7, "scale": 900}, scheme, **options)

    fits = everyday_fits()
    reports = {f"report-{name}": partial(report, fit) for name, fit in fits.items()}
    return {"study": study, "summary-modes": lambda: fits["modes"]().summary(), **reports}


def everyday_fits():
    """Return functions that fit five failures, forty motorettes, and four modes among 600 units."""
    from skcensor import CompetingRisksModel, LifetimeModel, RegressionModel, datasets
    from skcensor.schemes import TypeI

    rng = np.random.default_rng(0)
    lives, age = 4000 * rng.weibull(np.linspace(0.8, 3, 4), (600, 4)), rng.uniform(100, 1200, 600)
    failed = lives.min(axis=1) <= age
    fleet = pd.DataFrame({"time": np.minimum(lives.min(axis=1), age), "event": failed})
    fleet["cause"] = np.where(failed, np.array([*"ABCD"])[lives.argmin(axis=1)], None)
    motors = RegressionModel("lognormal", {"temperature_c": "arrhenius-celsius"}, use=130)
    return {
        "five": partial(LifetimeModel("weibull").fit, [210, 340, 520, 580, 710], TypeI(800, 30)),
        "motorettes": partial(motors.fit, datasets.load_class_b_insulation().table),
        "modes": partial(CompetingRisksModel("weibull").fit, fleet),
    }


def table(life, **columns):
    return pd.DataFrame({"time": np.minimum(life, STOP), "event": life <= STOP, **columns})


def of(life, labels):
    """Return the labels of the failures, with none for a survivor."""
    return np.where(life <= STOP, labels, None)


def inspect(frame):
    upper = 2 * np.ceil(frame["time"] / 2)
    return frame.assign(time=upper, lower=(upper - 2).where(frame["event"]))


def serve(folder):
    """Say which cases there are. Then answer each line, "name count", with a replicate's time.

    For one of the whole jobs, the answer is its time.
    """
    sys.path.insert(0, folder)
    import skcensor

    if not Path(skcensor.__file__).is_relative_to(folder):
        raise SystemExit(f"Imported {skcensor.__file__}, and not the package in {folder}.")
    warnings.simplefilter("ignore")
    known, jobs, fitted = cases(), whole_jobs(), {}
    print(*known, flush=True)
    print(*jobs, flush=True)
    for line in sys.stdin:
        name, count = line.split()
        if name in jobs:
            start = time.process_time()
            jobs[name]()
            print(time.process_time() - start, flush=True)
            continue
        if name not in fitted:
            model, data, scheme = known[name]
            fitted[name] = model.fit(data, scheme)
        start = time.process_time()
        fitted[name].conf_int(
            method="bootstrap-percentile", n_resamples=int(count), random_state=0, progress=False
        )
        print((time.process_time() - start) / int(count), flush=True)


class Worker:
    def __init__(self, process):
        self.process = process

    def read(self):
        if not (line := self.process.stdout.readline()):
            raise SystemExit("A worker stopped, with the error above.")
        return line

    def replicate_time(self, name, count):
        print(name, count, file=self.process.stdin, flush=True)
        return float(self.read())


@contextmanager
def worker(folder):
    command = [sys.executable, __file__, "--serve", str(folder)]
    threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"], "1")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, env=os.environ | threads, text=True, **pipes) as process:
        yield Worker(process)


def race(sides, name, rounds):
    """Return each side's best time. The release, which comes first, sets the length of a turn."""
    warm = [side.replicate_time(name, FEWEST) for side in sides]
    count = int(np.clip(TURN / warm[0], FEWEST, MOST))
    count = int(np.clip(TURN / sides[0].replicate_time(name, count), FEWEST, MOST))
    turns = [[side.replicate_time(name, count) for side in sides] for _ in range(rounds)]
    return np.min(turns, axis=0)


def compare(commit, words, rounds, whole):
    """Print a row for each case, and return whether all are within their limits."""
    command = ["git", "archive", "--format=zip", commit, "skcensor"]
    archive = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        raise SystemExit(f"This checkout lacks the commit {commit}.")
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(io.BytesIO(archive.stdout)).extractall(folder)
        with worker(folder) as old, worker(ROOT) as new:
            lists = [side.read().split() for side in (old, new) for _ in range(2)]
            known = lists[whole]
            if unknown := [word for word in words if not any(word in name for name in known)]:
                raise SystemExit(f"No case is named {unknown[0]}. They are: {', '.join(known)}.")
            known = [name for name in known if not words or any(word in name for word in words)]
            if whole:
                return compare_jobs([old, new], known, commit)
            print(f"| Replicate | {commit}, µs | Now, µs | Ratio |\n|---|---|---|---|")
            passes = True
            for name in known:
                before, now = 1e6 * race([old, new], name, rounds)
                is_slow = now / before > LIMITS.get(name, LIMIT)
                ratio = f"{now / before:.2f}" + " **slow**" * int(is_slow)
                print(f"| {name} | {before:.1f} | {now:.1f} | {ratio} |", flush=True)
                passes &= not is_slow
    return passes


def compare_jobs(sides, names, commit):
    print(f"| Job | {commit}, s | Now, s | Times as fast |\n|---|---|---|---|")
    passes = True
    for name in names:
        # A second turn leaves out the imports, unless the job is so long that they do not matter.
        first = [side.replicate_time(name, 1) for side in sides]
        before, now = (
            seconds if seconds > 10 else min(seconds, side.replicate_time(name, 1))
            for side, seconds in zip(sides, first, strict=True)
        )
        print(f"| {name} | {before:.3g} | {now:.3g} | {before / now:.1f} |", flush=True)
        passes &= now < before
    return passes


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", help="run the cases whose names hold one of these")
    parser.add_argument("--commit", default=RELEASE, help="the commit to compare with")
    parser.add_argument("--rounds", type=int, default=7, help="the turns that each side takes")
    parser.add_argument("--whole", action="store_true", help="time whole jobs, not replicates")
    parser.add_argument("--serve", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.serve:
        serve(given.serve)
    else:
        sys.exit(not compare(given.commit, given.names, given.rounds, given.whole))


if __name__ == "__main__":
    main()
