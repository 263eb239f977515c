import pytest

GOAL = "plan --family weibull --reliability 0.9 --at 1000"


def test_the_units_and_the_test_time(shell):
    assert shell.json(f"{GOAL} --failures 0")["n_units"] == 22
    assert shell.json(f"{GOAL} --failures 1")["n_units"] == 38
    assert shell.json(f"{GOAL} --confidence 0.95")["n_units"] == 29
    assert shell.json(f"{GOAL} --fixed shape=2 --test-time 2000")["n_units"] == 6
    # 1000 sqrt(log 0.1 / log 0.9 / 6) is 1908.504.
    assert "1908.51" in shell.text(f"{GOAL} --fixed shape=2 --units 6")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{GOAL} --units 6", "--fixed shape=VALUE"),
        (f"{GOAL} --units 6 --test-time 9", "--units or --test-time"),
        (f"{GOAL} --truth shape=2,scale=9", "with --fixed"),
        (f"{GOAL} --stop-time 9", "Give --test-time"),
        (f"{GOAL} --removals 1,2", "--removals has no part"),
        ("plan --reliability 0.9", "--at 1000"),
        ("plan --units 9", "--truth is required"),
        ("plan --truth shape=2,scale=9 --units 9 --failures 0", "for a demonstration"),
    ],
)
def test_bad_flags_are_named(shell, line, words):
    assert words in shell.error(line)
