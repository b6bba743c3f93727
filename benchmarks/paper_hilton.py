"""Hilton et al. (2018) reproduced, and the Bayesian GAM's checks on other populations.

Each fit is kept under benchmarks/results/hilton, so a run that is stopped goes on where it was.
Delete that folder after changing the model.
"""

import argparse
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from matplotlib.figure import Figure

from farr.models.axes import BY_SEX_AND_YEAR, SEXES, Array
from farr.models.forecasting.fitting import fit_model
from farr.models.forecasting.forecaster import Forecaster
from farr.models.life_tables.period import life_expectancy
from farr.models.mortality import Mortality
from farr.models.official.derived import with_derived
from farr.models.pensions.path_values import path_values
from farr.warehouse.exports.result_plots import draw_parameters
from farr.warehouse.sources.counts import read_hmd
from farr.warehouse.sources.official import read_official
from farr.warehouse.store.fit_file import load_fit, save_fit

from .tables import print_table

RESULTS = Path(__file__).parent / "results" / "hilton"
UK, PATHS = "GBR_NP", 4000
AGE_BANDS = ((0, 0), (1, 14), (15, 40), (41, 64), (65, 89), (90, 110))
ONS_AGES = (0, 10, 25, 40, 55, 65, 75, 85, 95)
ONS_YEARS = (2018, 2023, 2038, 2063)
SINGLE_TRANSITIONS = {"female": 91, "male": 93}
COMPONENTS = ("level", "improvement", "cohort_change", "period_change")
ROBUSTNESS = (
    ("level", (1, 89), "The same shape, moved with the origin of time"),
    ("improvement", (1, 89), "A similar shape, and faster"),
    ("improvement", (15, 40), "Most of all for younger adults"),
    ("cohort_change", (1880, 1980), "Stable in the interior"),
    ("period_change", (1962, 2003), "Stable"),
)
BACKTEST = {"method": "laplace", "draws": 125}


@dataclass(frozen=True)
class Study:
    hmd: Mapping[str, Mortality]
    options: argparse.Namespace

    def fit(self, code: str, **settings: Any) -> Forecaster:
        name = "-".join(
            [code, *(f"{key}={value}".replace(" ", "") for key, value in sorted(settings.items()))]
        )
        path = RESULTS / f"{name}.npz"
        if not path.exists():
            RESULTS.mkdir(parents=True, exist_ok=True)
            partial = path.with_suffix(".partial.npz")
            save_fit(fit_model("bayesian_gam", self.hmd[code], **settings), partial)
            partial.replace(path)
        return load_fit(path)

    def latest(self, code: str, **settings: Any) -> Forecaster:
        ages = self.options.transition_ages
        return self.fit(code, **settings, **({"transition_ages": ages} if ages else {}))

    def paper(self, sexes: str = "joint", last_year: int = 2013, method: str = "") -> Forecaster:
        chosen = BACKTEST if (method or self.options.method) == "laplace" else {}
        window = {"first_year": 1961, "last_year": last_year}
        return self.fit(UK, sexes=sexes, jump_off="fitted", **window, **chosen)


def parameter(forecaster: Forecaster, name: str, sex: str | None = None) -> Any:
    return next(p for p in forecaster.fit.report.parameters if (p.name, p.sex) == (name, sex))


def expectancy(forecaster: Forecaster, horizon: int) -> Array:
    """By [path, sex, age] in the last year."""
    mx = forecaster.simulate(horizon, PATHS, with_tail=False).mx[:, :, -1:]
    return life_expectancy(mx, BY_SEX_AND_YEAR)[:, :, 0]


def interval(values: Array, digits: int = 2) -> str:
    low, middle, high = np.percentile(values, [5, 50, 95])
    return f"{middle:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"


def findings(study: Study) -> None:
    rows = []
    for sexes in study.options.sexes:
        fit = study.paper(sexes)
        steps = np.diff([parameter(fit, "period_effect", sex).values for sex in SEXES])
        for sex in SEXES if sexes == "separate" else (None,):
            weights, looic = parameter(fit, "stacking_weight", sex), parameter(fit, "looic", sex)
            ages, own = np.array(weights.index), (sex,) if sex else SEXES
            rows.append(
                (
                    sex or "joint",
                    ", ".join(
                        f"{a}: {w:.2f}" for a, w in zip(ages, weights.values, strict=True) if w
                    ),
                    f"{weights.values[ages >= 90].sum():.2f}",
                    ages[looic.values.argmin()],
                    ", ".join(f"{parameter(fit, 'log_dispersion', s).values:.2f}" for s in own),
                    f"{parameter(fit, 'asymptote', own[0]).values:.2f}",
                    f"{parameter(fit, 'sex_correlation').values:.3f}",
                    f"{np.corrcoef(steps)[0, 1]:.3f}",
                )
            )
    header = ("Model", "Stacking weights", "Weight from 90", "Best LOOIC", "Log dispersion")
    title = f"UK 1961-2013 ({study.options.method})"
    print_table(title, (*header, "Asymptote", "Period correlation", "Of fitted steps"), rows)


def holdback(study: Study) -> None:
    observed = study.hmd[UK].window(2004, 2013)
    deaths, random, rows = np.rint(observed.deaths), np.random.default_rng(0), []
    for sexes in study.options.sexes:
        fit = study.paper(sexes, last_year=2003)
        mx = fit.simulate(10, PATHS, with_tail=False).mx
        for s, sex in enumerate(SEXES):
            dispersion = np.exp(parameter(fit, "log_dispersion", sex).values)
            mean = mx[:, s] * observed.exposure[s]
            drawn = random.negative_binomial(dispersion, dispersion / (dispersion + mean))
            low, high = np.percentile(drawn, [5, 95], axis=0)
            inside = (low <= deaths[s]) & (deaths[s] <= high)
            inside = np.ma.array(inside, mask=observed.exposure[s] == 0)
            rows.append((sexes, sex, *(f"{inside[:, a : b + 1].mean():.0%}" for a, b in AGE_BANDS)))
    title = f"Deaths of 2004-2013 inside 90% predictive intervals ({study.options.method})"
    print_table(title, ("Model", "Sex", *(f"{a}-{b}" if b else "0" for a, b in AGE_BANDS)), rows)


def ons(study: Study) -> None:
    official = read_official(Path(study.options.official) / "ons-2014").table.filter(
        pl.col("measure") == "qx", pl.col("basis") == "period", pl.col("year") == 2038
    )
    variants = sorted(official["variant"].unique())
    mx = study.paper().simulate(25, PATHS, with_tail=False).mx[:, :, -1]
    qx, rows = -np.expm1(-mx), []  # the paper's equation 14
    for s, sex in enumerate(SEXES):
        for age in ONS_AGES:
            theirs = dict(official.filter(sex=sex, age=age).select("variant", "value").iter_rows())
            ours = interval(1000 * qx[:, s, age], 3 if age < 50 else 1)
            rows.append((sex, age, ours, *(f"{1000 * theirs[v]:.3g}" for v in variants)))
    title = f"q(x) per 1,000 in 2038 ({study.options.method})"
    print_table(title, ("Sex", "Age", "Median (90%)", *(f"ONS {v}" for v in variants)), rows)


def _single_transition(study: Study, sex: str, last_year: int = 2013) -> Forecaster:
    ages, window = (SINGLE_TRANSITIONS[sex],), {"first_year": 1961, "last_year": last_year}
    chosen = BACKTEST if study.options.method == "laplace" else {}
    return study.fit(UK, sexes="separate", transition_ages=ages, **window, **chosen)


def _curve(fit: Forecaster, name: str, sex: str) -> dict[int, float]:
    found = parameter(fit, name, sex)
    return dict(zip(found.index, found.values.tolist(), strict=True))


def _mean_over(curve: Mapping[int, float], first: int, last: int) -> float:
    return float(np.mean([curve[place] for place in range(first, last + 1)]))


def _save(figure: Figure, name: str) -> None:
    figure.savefig(RESULTS / name, dpi=110)
    print(f"\nDrawn in {RESULTS / name}")


def components(study: Study) -> None:
    """The paper's Figures 2 and 3, and the figures behind what its text says of them."""
    fits = {sex: _single_transition(study, sex) for sex in SEXES}

    def width(sex: str, name: str, first: int, last: int) -> float:
        low, high = (_curve(fits[sex], name + end, sex) for end in ("_p05", "_p95"))
        return 100 * (_mean_over(high, first, last) - _mean_over(low, first, last))

    def hump(sex: str) -> float:
        level = _curve(fits[sex], "level", sex)
        return float(np.exp(level[20] - level[12]))

    claims = (
        (
            "Width of the improvement's band in %, ages 5-14 / 60-79",
            "Wider at young ages",
            lambda sex: [width(sex, "improvement", *ages) for ages in ((5, 14), (60, 79))],
        ),
        (
            "Width of the cohort change's band in %, oldest / 1920s / newest ten",
            "Wider at both ends",
            lambda sex: [width(sex, "cohort_change", c, c + 9) for c in (1857, 1920, 2004)],
        ),
        ("Death rate at 20 over that at 12", "The hump is larger for males", lambda s: [hump(s)]),
        (
            "Yearly improvement in %, ages 25-29",
            "Lower for males",
            lambda sex: [100 * _mean_over(_curve(fits[sex], "improvement", sex), 25, 29)],
        ),
    )
    rows = (
        [what, said, *(" / ".join(f"{v:.2f}" for v in values(sex)) for sex in SEXES)]
        for what, said, values in claims
    )
    title = f"Components with 90% bands, UK 1961-2013 ({study.options.method})"
    print_table(title, ("Measure", "Paper", "Females, transition 91", "Males, 93"), rows)
    effects = [
        p
        for sex, fit in fits.items()
        for p in fit.fit.report.parameters
        if p.sex == sex and p.name.startswith(COMPONENTS)
    ]
    _save(draw_parameters(Figure(), "UK 1961-2013, with 90% bands", effects), "components.png")


def robustness(study: Study) -> None:
    """The paper's Figure 10, at one transition age where it draws all sixteen."""
    short, whole = (_single_transition(study, "male", year) for year in (2003, 2013))
    rows = []
    for name, (first, last), said in ROBUSTNESS:
        before, after = (_curve(fit, name, "male") for fit in (short, whole))
        pairs = np.array([[before[place], after[place]] for place in range(first, last + 1)]).T
        shift = np.diff(pairs, axis=0)
        numbers = f"{np.corrcoef(pairs)[0, 1]:.3f}", f"{100 * shift.mean():+.2f}"
        rows.append((name, f"{first}-{last}", *numbers, f"{100 * shift.std():.2f}", said))
    header = ("Component", "Over", "Correlation", "Mean shift, %", "Its spread, %", "Paper")
    print_table(f"Males fitted to 2013, against to 2003 ({study.options.method})", header, rows)


def ons_expectancy(study: Study) -> None:
    """The paper's Figure 14."""
    official = read_official(Path(study.options.official) / "ons-2014").table
    theirs = with_derived(official, 0.0).filter(measure="ex", basis="period", age=0)
    scenarios, rows = study.paper().simulate(50, PATHS // 2, with_tail=False), []
    for s, sex in enumerate(SEXES):
        e0 = path_values(scenarios, s, "ex", ages=[0])[..., 0]
        low, median, high = np.percentile(e0, [5, 50, 95], axis=0)
        for year in ONS_YEARS:
            row, variants = year - 2014, theirs.filter(sex=sex, year=year)
            ours = f"{median[row]:.1f} ({low[row]:.1f} to {high[row]:.1f})"
            principal = variants.filter("central")["value"].item()
            spread = f"{np.ptp(variants['value'].to_numpy()):.1f}" if len(variants) > 1 else "ended"
            rows.append(
                (sex, year, ours, f"{principal:.1f}", f"{high[row] - low[row]:.1f}", spread)
            )
    header = ("Sex", "Year", "Median (90%)", "ONS principal", "Our width", "ONS high less low")
    print_table(f"Period e0 ({study.options.method})", header, rows)


def distance(study: Study) -> None:
    rows = []
    for horizon in (10, 50):
        exact, rough = (expectancy(study.paper(method=m), horizon) for m in ("nuts", "laplace"))
        for s, sex in enumerate(SEXES):
            for age in (0, 65):
                a, b = exact[:, s, age], rough[:, s, age]
                shift = (b.mean() - a.mean()) / a.std()
                numbers = interval(a), interval(b), f"{shift:+.2f}", f"{b.std() / a.std():.2f}"
                rows.append((2013 + horizon, sex, f"e{age}", *numbers))
    header = ("Year", "Sex", "Measure", "NUTS (90%)", "Laplace (90%)", "Shift in sd", "Ratio of sd")
    print_table("The approximate mode against NUTS, UK 1961-2013", header, rows)


def _checks(title: str, fits: Iterable[Forecaster], formats: Mapping[str, str]) -> None:
    def row(fit: Forecaster) -> tuple[object, ...]:
        values = {d.name: d.value for d in fit.fit.report.diagnostics}
        e0 = expectancy(fit, 50)[..., 0]
        return (
            fit.population,
            *(format(values[name], style) for name, style in formats.items()),
            "ends" if values["paper_cohort_constraints"] else "quadratic",
            "no" if fit.failures else "yes",
            *(interval(e0[:, s], 1) for s in range(2)),
        )

    header = ("Population", *formats, "Constraints", "Published")
    print_table(title, (*header, "Female e0 in 50 years (90%)", "Male"), map(row, fits))


def convergence(study: Study) -> None:
    codes = study.options.populations or (UK, "DNK", "USA", "ISL")
    formats = {"r_hat": ".4f", "ess_bulk": ".0f", "divergences": ".0f", "attempts": ".0f"}
    _checks("Default settings", map(study.latest, codes), formats)


def populations(study: Study) -> None:
    fits = (
        study.latest(code, **BACKTEST) for code in study.options.populations or sorted(study.hmd)
    )
    _checks("The approximate mode", fits, {"pareto_k": ".2f", "cohort_sd": ".3f"})


_PAPER = (findings, components, robustness, holdback, ons, ons_expectancy)
PARTS = {part.__name__: part for part in (*_PAPER, distance, convergence, populations)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hmd", default="../shared/hmd")
    parser.add_argument("--official", default="../shared/official")
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument("--method", choices=("nuts", "laplace"), default="nuts")
    kinds = ("joint", "separate")
    parser.add_argument("--sexes", nargs="+", choices=kinds, default=kinds)
    parser.add_argument("--populations", nargs="+", help="for convergence and populations")
    parser.add_argument("--transition-ages", nargs="+", type=int, help="fewer, for the same parts")
    options = parser.parse_args()
    study = Study(read_hmd(options.hmd), options)
    for part in options.parts:
        PARTS[part](study)


if __name__ == "__main__":
    main()
