"""What the default limits cost beside the profile limits that they correct."""

from functools import partial
from itertools import count

from benchmarks.measure import Row, duration, race
from benchmarks.speed_release import everyday_fits

LABELS = {"five": "five failures", "motorettes": "forty motorettes", "modes": "four modes"}


def afresh(model):
    """Return `conf_int` with a new seed at each call, so that it simulates its tests anew."""
    seeds = count()
    return lambda: model.conf_int(random_state=next(seeds))


def beside_profile():
    for name, fit in everyday_fits().items():
        model = fit()
        assert (model.conf_int()["method"] == "r-star").all()
        ours, profile = race(afresh(model), partial(model.conf_int, method="profile"))
        work, beside = f"Default limits, {LABELS[name]}", f"`profile`, {duration(profile)}"
        yield Row(work, duration(ours), beside, ours / profile, 14, at_most=True)
