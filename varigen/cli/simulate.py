"""varigen simulate"""

from __future__ import annotations

from varigen.cli.command import Argument, Command, chosen_seed
from varigen.cli.reporting import REPORTS, announce, chosen_figure, require_rules_for_ci
from varigen.cli.terminal import progress_bar, say
from varigen.errors import warn
from varigen.options import Given, keywords_for
from varigen.options.sampling import VERBOSE
from varigen.options.simulating import SIMULATE

_VERBOSE = VERBOSE.but(help="on stderr, the command that replays the run, and its methods")


def _simulate(given: Given) -> int:
    from varigen.api.simulate import experiment

    require_rules_for_ci(given)
    draw = chosen_figure("simulate", given)
    keywords = keywords_for(SIMULATE, given) | {"seed": chosen_seed(given)}
    with progress_bar("simulating", 100) as show:
        planned = experiment(
            given["columns"], keywords, lambda share: show(int(100 * share)), draw is not None
        )
        if given["verbose"]:
            from varigen.cli import verbose

            trial = planned.model.trial(planned.formulas)
            say(verbose.replay_line(trial.seed))
            verbose.report_cost(trial)
        result = planned.run()
    status = announce("simulate", result, given, draw)
    for note in result.notes:
        warn(note)
    return status


command = Command(
    "simulate",
    "Answer questions about a model, each with its error",
    _simulate,
    [Argument("columns", "NAME=FORMULA..."), *SIMULATE, _VERBOSE, *REPORTS],
    about="The model is written as for varigen table; a lone formula is named value. "
    "A report is a formula over mean(x), sd(x), "
    "median(x), quantile(x, p), shortfall(x, p), sum(x), min(x), max(x), last(x) and count(), "
    "where x is any formula of columns. With --runs, a statistic inside another is taken in each "
    "run. With no --report, each column is summarised.\nThe exit status is 1 if the whole interval "
    "of a --fail-if rule lies beyond its limit.",
    examples=[
        "varigen simulate 'cost=pert(20,30,60)+lognormal(p10=80,p90=200)' --report 'mean(cost)'",
        "varigen simulate 'at=cumsum(exponential(rate=2.4))' 'wait=queue(at,exponential,servers=c)'"
        " --sweep c=3,4 --report 'mean(wait)' --within 2%",
        "varigen simulate 'x=cumsum(normal)' -n 50 --runs 1e4 --report 'mean(max(x))'",
    ],
)
