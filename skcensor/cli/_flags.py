"""The flags of every command.

The library is imported only once a flag's value needs it, so that ``--help`` is quick.
"""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from skcensor._registry import MODEL_FLAGS, NAMED_MODELS
from skcensor._version import __version__
from skcensor.cli._file_flags import add_file_flags
from skcensor.cli._parser import (
    FORMS,
    Parser,
    chance,
    choose,
    finite,
    listed,
    number,
    pairs,
    positive,
    repeated,
    share,
    share_failed,
    whole,
)

_JSON = "print one JSON object in place of the text"
_HAS_A_FILE = "Not needed for a complete sample, or a file that has a status."
_EXAMPLES = {
    "": """\
  skcensor simulate --family weibull --truth shape=2,scale=100 --units 30 --output test.csv
  skcensor compare test.csv
  skcensor fit test.csv --family weibull --quantile 0.1

Each command has its own help, such as: skcensor fit --help""",
    "fit": """\
  skcensor fit times.csv --family weibull --side lower --level 0.9 --report times.html
  skcensor fit times.csv --family weibull --removals "0,0,3,0,3,0,0,5"
  skcensor fit times.csv --units 19 --stop-time 8 --survival-at 1,5 --quantile 0.1 --json
  skcensor fit lines.csv --family weibull --model joint --shared shape --plot fit.png""",
    "compare": """\
  skcensor compare times.csv --removals "0,0,3,0,3,0,0,5"
  skcensor compare lines.csv --model joint --families weibull,lognormal --criterion bic --json""",
    "simulate": """\
  skcensor simulate --family weibull --truth shape=2,scale=100 --removals "5,0*14" --seed 1
  skcensor simulate --truth "shape=3,scale[A]=10,scale[B]=15" --sizes A=20,B=20 -o joint.csv""",
    "plan": """\
  skcensor plan --family weibull --truth shape=2,scale=100 --units 15 --failures 5
  skcensor plan --family weibull --truth shape=2,scale=100 --units 30 --stop-time 80
  skcensor plan --family exponential --truth scale=9,acceleration=3 --units 9 --change-time best
  skcensor plan --family weibull --fixed shape=2 --reliability 0.9 --at 1000 --test-time 2000
  skcensor plan --family weibull --truth shape=2,scale=100 --units 50 --stop-time 80 --ratio 1.5
  skcensor plan --good 0.99 --bad 0.94 --at 1000""",
}


@cache
def parsers() -> dict[str, Parser]:
    """Return the parser of each command, and under "" that of the whole program."""
    top = Parser(
        prog="skcensor",
        description="Fit, compare, simulate and plan life tests in which units are withdrawn.",
        epilog=_EXAMPLES[""],
    )
    top.add_argument("--version", action="version", version=f"skcensor {__version__}")
    commands = top.add_subparsers(dest="command", title="commands", metavar="COMMAND")
    found, truth = {"": top}, "--truth NAME=X,NAME=X"
    for name, add_flags, needs, summary in [
        ("fit", _fit, "FILE", "Fit a model to the life test in a file."),
        ("compare", _compare, "FILE", "Fit several families to a life test, and rank them."),
        ("simulate", _simulate, truth, "Simulate one life test, and write its table as CSV."),
        (
            "plan",
            _plan,
            f"({truth} | --reliability R --at T | --good R --bad R --at T)",
            "Plan a test: its stresses, removals or change time, its size and its precision.",
        ),
    ]:
        usage = f"skcensor {name} {needs} [options]"
        found[name] = commands.add_parser(
            name, help=summary, description=summary, usage=usage, epilog=_EXAMPLES[name]
        )
        add_flags(found[name])
    return found


def _fit(parser: Parser) -> None:
    add = _add_model(parser)
    add(
        "--method",
        metavar="NAME",
        type=_from_library("method"),
        default="auto",
        help="how to estimate; list names the ways (default: mle, or bayes with --prior)",
    )
    add(
        "--prior",
        metavar="NAME=PRIOR",
        type=_from_library("prior"),
        action="append",
        help='make the fit Bayesian, as in "shape=gamma(2,0.5)"; repeat it for each parameter',
    )
    add(
        "--loss",
        metavar="NAME",
        type=_from_library("loss"),
        help='of a Bayes estimate: squared (default), absolute, "linex(2)" and more',
    )
    add = _add_scheme(parser, _HAS_A_FILE)
    add("--no-failures", action="store_true", help="in place of FILE: all ran to --stop-time")
    add = parser.add_argument_group("the report").add_argument
    for flag, letter, read, meaning in [
        ("--survival-at", "T", finite, "the chance of surviving past these times"),
        ("--hazard-at", "T", finite, "the failure rate at these times"),
        ("--incidence-at", "T", finite, "the chance of failing from each cause by these times"),
        ("--quantile", "P", share_failed, "the times by which these shares fail, as 0.1 or B10"),
    ]:
        add(flag, metavar=letter, type=listed(read), nargs="+", action="extend", help=meaning)
    add("--mean", action="store_true", help="the mean life")
    add("--given", metavar="AGE", type=finite, help="those, for a unit that has reached this age")
    add(
        "--at",
        metavar="COLUMN=VALUE",
        type=FORMS["COLUMN=VALUE"],
        help="those, at these covariates",
    )
    add(
        "--stress-strength",
        metavar=("STRENGTH", "STRESS"),
        nargs=2,
        help="the chance that a unit of the first group outlasts one of the second",
    )
    add(
        "--forecast",
        metavar="T,T",
        type=listed(positive),
        help="how many of the survivors will fail within these further times",
    )
    add(
        "--interval",
        metavar="METHOD",
        type=_from_library("interval"),
        default="auto",
        help="such as r-star, profile or wald-log; list names them all (default: auto)",
    )
    add("--level", metavar="P", type=share, default=0.95, help="of the intervals (default: 0.95)")
    add(
        "--side",
        choices=("two-sided", "lower", "upper"),
        default="two-sided",
        help="lower or upper gives a one-sided bound",
    )
    add(
        "--goodness-of-fit",
        metavar="TEST",
        type=_from_library("statistic"),
        nargs="?",
        const="ks",
        help="test the fit: ks (Kolmogorov-Smirnov, the default), ad or cvm",
    )
    add("--resamples", metavar="N", type=whole(1), help="simulated tests (default: 2000)")
    add("--draws", metavar="N", type=whole(1), help="from the posterior (default: 10000)")
    add("--seed", metavar="N", type=whole(0), help="makes the random numbers repeatable")
    add("--json", action="store_true", help=_JSON)
    add("--report", metavar="OUT.html", help="write one page with B10, plots, checks and warnings")
    add("--title", metavar="TEXT", help="of that page (default: the file's name)")
    add("--plot", metavar="OUT.png", help="draw one plot; also .pdf and .svg")
    add(
        "--plot-kind",
        metavar="KIND",
        type=_from_library("plot_kind"),
        help="such as probability or hazard; list names them all (default: survival)",
    )
    add("--save", metavar="OUT.json", help="save the model for skcensor.load")
    add = parser.add_argument_group("warranty claims", "Cover ends at --warranty.").add_argument
    add("--returns", metavar="N", type=whole(1), help="forecast the claims in the next N periods")
    add(
        "--shipments",
        metavar="N,N",
        type=repeated(whole(0)),
        help='the units to be shipped in each of them: "900,1200" or "1000*12"',
    )
    add("--cost", metavar="X", type=positive, help="of one claim")
    add = parser.add_argument_group("the best age at which to replace a unit").add_argument
    add("--planned-cost", metavar="X", type=positive, help="of a replacement before failure")
    add("--failure-cost", metavar="X", type=positive, help="of one after failure, in all")
    add_file_flags(parser, may_lack_file=True)


def _compare(parser: Parser) -> None:
    add = _add_model(parser, one_family=False)
    add(
        "--families",
        "--family",
        metavar="NAME,NAME",
        type=listed(_from_library("family")),
        action="extend",
        help="(default: the usual ones that have the parameters in --shared and --fixed)",
    )
    _add_scheme(parser, _HAS_A_FILE)
    add = parser.add_argument_group("the report").add_argument
    add("--criterion", choices=("aic", "aicc", "bic"), default="aic", help="(default: aic)")
    add("--json", action="store_true", help=_JSON)
    add_file_flags(parser)


def _simulate(parser: Parser) -> None:
    _add_truth(_add_model(parser))
    _add_scheme(parser, "At least --units, --removals or --sizes.")
    add = parser.add_argument_group("the output").add_argument
    add("--seed", metavar="N", type=whole(0), help="gives the same test each time")
    add("-o", "--output", metavar="OUT.csv", help="(default: standard output)")


def _plan(parser: Parser) -> None:
    _add_truth(_add_model(parser, searched="change-time"), required=False)
    _add_scheme(
        parser,
        "With only --failures and --units or --sizes, and perhaps --threshold, the best\n"
        "removals are searched for. Any other test is taken as it is.",
        fewest_failures=0,
    )
    add = parser.add_argument_group(
        "a demonstration",
        "Finds the units needed, or with --units the test time. --failures is the number allowed.",
    ).add_argument
    add("--reliability", metavar="R", type=share, help="the share that must survive, such as 0.9")
    add("--at", metavar="T", type=finite, help="the age that they must survive")
    add("--confidence", metavar="P", type=share, help="(default: 0.9)")
    add("--test-time", metavar="T", type=finite, help="how long each unit runs (default: --at)")
    add = parser.add_argument_group(
        "an acceptance test",
        "Finds the units and the failures allowed. Takes --at and --test-time.",
    ).add_argument
    add("--good", metavar="R", type=share, help="the reliability of a lot that should pass")
    add("--bad", metavar="R", type=share, help="the reliability of a lot that should not")
    add("--producer-risk", metavar="P", type=share, help="of rejecting a good lot (default: 0.05)")
    add("--consumer-risk", metavar="P", type=share, help="of accepting a bad lot (default: 0.1)")
    add = parser.add_argument_group(
        "the best stresses", "Needs --covariates, --use, --units and --stop-time."
    ).add_argument
    form = "[COLUMN=]VALUE"
    add("--highest", metavar=form, type=FORMS[form], help="the harshest value of each stress")
    add(
        "--kind",
        choices=("optimum", "compromise", "equal"),
        help="the last two add a middle level, to check the relation (default: optimum)",
    )
    add = parser.add_argument_group("the precision, at normal use").add_argument
    for flag, letter, read, meaning in [
        ("--quantile", "P", share_failed, "of the times by which these shares fail, as 0.1 or B10"),
        ("--survival-at", "T", finite, "of the chance of surviving past these times"),
        ("--hazard-at", "T", finite, "of the failure rate at these times"),
    ]:
        add(flag, metavar=letter, type=listed(read), nargs="+", action="extend", help=meaning)
    add("--mean", action="store_true", default=None, help="of the mean life")
    add("--level", metavar="P", type=share, help="of the intervals (default: 0.95)")
    add(
        "--ratio",
        metavar="X",
        type=positive,
        help="find the units that make each upper limit X times the lower (by default, of B10)",
    )
    add = parser.add_argument_group("the search and the report").add_argument
    add(
        "--criterion",
        metavar="WHAT",
        type=_from_library("criterion"),
        help="D or A, or whose variance to minimise: a parameter, B10, mean, quantile=P, "
        "survival=T or hazard=T (default: B10 with --highest, and otherwise D)",
    )
    add("--max-duration", metavar="T", type=positive, help="the longest mean duration to accept")
    add("--json", action="store_true", help=_JSON)


def _add_model(parser: Parser, one_family: bool = True, searched: str = "") -> Callable[..., Any]:
    """Add the flags of the model, and return the function that adds more beside them."""
    add = parser.add_argument_group("the model").add_argument
    if one_family:
        add(
            "--family",
            metavar="NAME",
            type=_from_library("family"),
            default="loglogistic",
            help="such as weibull, lognormal, exponential or scipy:NAME; list names them all "
            "(default: loglogistic)",
        )
    implied = (
        f"{name} with --{' or --'.join(kind.implied_by)}, "
        for name, kind in NAMED_MODELS.items()
        if kind.implied_by
    )
    add(
        "--model",
        metavar="KIND",
        type=lambda text: choose(text, NAMED_MODELS),
        help=f"{', '.join(NAMED_MODELS)} (default: {''.join(implied)}and otherwise single)",
    )
    for name, flag in MODEL_FLAGS.items():
        read, may_search = FORMS[flag.form], name == searched
        repeatable: dict[str, Any] = {"action": "extend"} if flag.form == "NAME,NAME" else {}
        add(
            f"--{name}",
            metavar=flag.form,
            type=_or_best(read) if may_search else read,
            help=flag.help + "; best searches for it" * may_search,
            **repeatable,
        )
    _add_values(add, "--fixed", help="parameters to hold, such as scale=1")
    return add


def _add_values(add: Callable[..., Any], *names: str, **options: Any) -> None:
    add(*names, metavar="NAME=X", type=pairs(finite), action="extend", **options)


def _add_truth(add: Callable[..., Any], required: bool = True) -> None:
    _add_values(
        add,
        "--truth",
        "--params",
        required=required,
        help="the true values, such as shape=2,scale=100",
    )
    add(
        "--labelled",
        metavar="P",
        type=chance,
        help="in a mixture, the chance that a failure's component is recorded (default: 1)",
    )


def _add_scheme(parser: Parser, description: str, fewest_failures: int = 1) -> Callable[..., Any]:
    """Add the flags that together give every scheme."""
    add = parser.add_argument_group("how the test is run", description).add_argument
    add("--units", metavar="N", type=whole(1), help="units on test")
    add(
        "--failures",
        metavar="M",
        type=whole(fewest_failures),
        help="stop at this failure (Type-II)",
    )
    add("--stop-time", metavar="T", type=positive, help="stop at this time (Type-I)")
    add(
        "--stop-at",
        choices=("first", "last"),
        help="with --stop-time and another stop, which one ends the test (default: first)",
    )
    add("--removals", metavar="R", help='units withdrawn at each failure: "0,0,3,5" or "0*9,5"')
    add(
        "--threshold",
        metavar="T",
        type=number("a time from 0 up", lambda x: x >= 0),
        help="withdraw no units between this time and the last failure (adaptive)",
    )
    add(
        "--removal-chance",
        metavar="P",
        type=chance,
        help="at each failure, the chance that each spare unit is withdrawn",
    )
    times: dict[str, Any] = {"metavar": "T,T", "type": listed(positive)}
    add("--withdraw-at", **times, help="make the --removals at these times; stop at the last")
    add("--inspect-at", **times, help="the same, with failures seen only at these times")
    add("--set-size", metavar="K", type=whole(1), help="sets of K leave at their first failure")
    add(
        "--sizes",
        metavar="A=N,B=N",
        type=pairs(whole(1)),
        action="extend",
        help="the units of each group in a joint test",
    )
    add(
        "--separate",
        action="store_true",
        default=None,
        help="with --sizes, run each group as a test of its own",
    )
    return add


def _or_best(read: Callable[[str], Any]) -> Callable[[str], Any]:
    return lambda text: text if text == "best" else read(text)


def _from_library(reader: str) -> Callable[[str], Any]:
    return lambda text: getattr(import_module("skcensor.cli._values"), reader)(text)
