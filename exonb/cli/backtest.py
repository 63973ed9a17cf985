"""`exonb backtest`: what a battery would have earned on the prices in a market's export."""

import argparse
import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import exonb
from exonb.cli._flags import as_flags, flag
from exonb.cli.output import refuse_overwrite, write_csv
from exonb.data._wording import count, quoted

if TYPE_CHECKING:
    import pandas as pd

_READING = "value", "time", "where", "dayfirst", "stamp", "decimal", "encoding", "table", "combine"
# argument: (default, unit, meaning). Rates are per hour, whatever the length of a step.
_BATTERY = {
    "capacity": (4.0, "{power}h", "the energy that it holds, in MWh"),
    "max_rate": (1.0, "{power}", "its power, in MW"),
    "charge_efficiency": (0.95, "", "the share of a purchase that is stored"),
    "discharge_efficiency": (0.95, "", "the share of a withdrawal that is sold"),
    "retention": (1.0, "an hour", "the share of the level that survives an hour"),
    "trade_cost": (
        None,
        "{money} per {power}h",
        "the fee for each MWh (1, or 0 for prices per kWh)",
    ),
    "holding_cost": (0.0, "{money} per {power}h an hour", "the cost of holding a MWh for an hour"),
    "start": (0.0, "{power}h each morning", "its level each morning, in MWh"),
}
_POLICIES = {
    "lsvi_pe": "LSVI-PE",
    "forecast": "Schedule for the forecast",
    "average_day": "Schedule for the average day",
    "yesterday": "Schedule for yesterday",
    "hindsight": "Hindsight",
    "rolling": "Rolling re-planning",
}
_FEW_DAYS = 90
_RATE = re.compile(r"(.+?) ?(?:/| per ) ?([kmg])w(?:hr?)?", re.IGNORECASE)  # such as 'EUR/MWh'
_POWERS = {"k": "kW", "m": "MW", "g": "GW"}
_IN_LATIN = {"円": "JPY", "元": "yuan", "원": "KRW"}
_IN_THE_FONT = re.compile(r"[ -ӿ₠-₽]+")  # Latin, Greek, Cyrillic, and the signs of currencies


def add_command(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "backtest",
        help="run a battery on a file of market prices",
        description="Compare LSVI-PE with three fixed schedules, hindsight and rolling "
        "re-planning, one day at a time. The file needs at least 29 complete days: the first 28 "
        "are only learnt from.",
    )
    parser.add_argument("file", type=Path, metavar="FILE", help="a CSV or XLSX file of prices")
    parser.set_defaults(run=run)

    group = parser.add_argument_group("reading the file (needed only where it is ambiguous)")
    add, add_each = group.add_argument, partial(group.add_argument, action="append")
    add("--value", metavar="COLUMN", help="the column of prices")
    add_each("--time", metavar="COLUMN", help="the column of times; twice for a date and an hour")
    add_each("--where", metavar="COLUMN=LABEL", help="rows to keep, or sheet=NAME; may be repeated")
    add("--dayfirst", action=argparse.BooleanOptionalAction, help="whether 01/02 is in February")
    add("--stamp", choices=["start", "end"], help="which end of its interval a time marks")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", help="the file's code page, such as cp1250")
    add("--table", type=int, metavar="N", help="which of several tables, from 1")
    add("--combine", choices=["mean", "sum"], help="make one price of the rows that share a time")
    add("--steps", type=int, default=24, help="decisions a day (default: 24)")

    group = parser.add_argument_group("the battery (read kWh and kW if prices are per kWh)")
    for name, (default, _, meaning) in _BATTERY.items():
        shown = meaning if default is None else f"{meaning} (default: {default:g})"
        group.add_argument(flag(name), type=float, default=default, metavar="X", help=shown)

    add = parser.add_argument_group("saving").add_argument
    add("--csv", type=Path, metavar="PATH", help="write each day's profits")
    add("--plot", type=Path, metavar="PATH", help="draw the running profits, as PNG, SVG or PDF")
    add("--overwrite", action="store_true", help="replace files that are already there")


def run(options: argparse.Namespace) -> None:
    _check_outputs(options)
    names = [*_READING, "steps", *_BATTERY]
    reading = {name: getattr(options, name) for name in _READING}
    battery = {name: getattr(options, name) for name in _BATTERY}
    try:
        reading["where"] = _labels(options.where or [])
        series = exonb.read_series(options.file, **reading)
        _check_tradable(series, options)
        days = exonb.daily_episodes(series, options.steps)
        rate = _RATE.fullmatch(days.attrs["unit"] or "")
        money, power = (rate[1], _POWERS[rate[2].lower()]) if rate else ("price units", "MW")
        if options.trade_cost is None:
            battery["trade_cost"] = float(power == "MW")
        table = exonb.backtest(days, **_per_step(battery, hours=24 / options.steps))
    except ValueError as error:
        raise ValueError(as_flags(str(error), names)) from None

    notes = [as_flags(note, names) for note in table.attrs["notes"]]
    if not rate:
        notes.append("Found no unit such as EUR/MWh: took the prices to be per MWh.")
    if battery["start"]:
        notes.append("The energy that each day starts with is counted as free.")
    print(f"Prices: {series.name!r} in {options.file.name}, {options.steps} steps a day")
    print(f"Days: {_span(days)}, of which {_span(table)} are traded\n\nBattery:")
    for name, (_, unit, _) in _BATTERY.items():
        after = unit.format(money=money, power=power)
        print(f"  {flag(name):23}{battery[name]:g} {after}".rstrip())
    _print_summary(table, money)
    print("\nRepaired, dropped or assumed:", *(notes or ["Nothing."]), sep="\n  ")
    print("\nPrices were revealed one step at a time, as in a real-time market. Day-ahead prices")
    print("are really published all at once, so on those this is a comparison, not an income.")

    if options.csv:
        write_csv(table.reset_index(), options.csv)
        print(f"Wrote {options.csv}")
    if options.plot:
        _plot(table, money, options.plot)
        print(f"Wrote {options.plot}")


def _check_outputs(options: argparse.Namespace) -> None:
    """Refuse, before any work, a file that cannot or must not be written."""
    if options.plot and options.plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"--plot must end in .png, .svg or .pdf, got {options.plot}")
    outputs = [path for path in (options.csv, options.plot) if path]
    source = options.file.expanduser()
    if len({path.resolve() for path in [source, *outputs]}) <= len(outputs) or any(
        path.exists() and source.exists() and path.samefile(source) for path in outputs
    ):
        raise ValueError("FILE, --csv and --plot must be different files")
    for path in outputs:
        if path.is_dir() or not path.parent.is_dir():
            raise ValueError(f"cannot write {path}: name a file in a folder that exists")
    refuse_overwrite(outputs, options.overwrite)


def _check_tradable(series: "pd.Series", options: argparse.Namespace) -> None:
    """With one price a day, a battery that starts empty can never sell."""
    daily = not series.index.to_series().dt.normalize().duplicated().any()
    if daily or (options.steps == 1 and not options.start):
        cause = f"{options.file.name} has at most one" if daily else "steps=1 leaves only one"
        raise ValueError(f"trading needs several prices a day, and {cause}")


def _labels(conditions: list[str]) -> dict[str, str]:
    labels = dict(condition.split("=", 1) for condition in conditions if "=" in condition)
    if len(labels) < len(conditions):
        raise ValueError(
            f"where must be COLUMN=LABEL, once for a column, got {quoted(*conditions)}"
        )
    return labels


def _per_step(hourly: dict[str, float], hours: float) -> dict[str, float]:
    exonb.Storage([0.0], 1, **hourly)  # so that a refusal quotes the number that was typed
    return hourly | {
        "max_rate": hourly["max_rate"] * hours,
        "retention": hourly["retention"] ** hours,
        "holding_cost": hourly["holding_cost"] * hours,
    }


def _span(days: "pd.DataFrame") -> str:
    return f"{len(days):,} ({days.index[0]:%Y-%m-%d} to {days.index[-1]:%Y-%m-%d})"


def _print_summary(table: "pd.DataFrame", money: str) -> None:
    totals, best = table.sum(), table["hindsight"].sum()
    summary = totals.to_frame(f"Total ({money})").rename_axis(columns="Policy")
    summary[f"A day ({money})"] = totals / len(table)
    summary["Of hindsight"] = (totals / best).map("{:.1%}".format) if best > 0 else "-"
    print(f"\n{summary.to_string(float_format='{:,.2f}'.format)}")
    print("forecast, average_day and yesterday are schedules, fixed before each day begins.")
    print("rolling revises the forecast at every step, and plans the rest of the day again.")
    if len(table) < _FEW_DAYS:
        print(
            f"Caution: with only {count(len(table), 'traded day')}, luck may decide these shares "
            f"and their order. Use at least {_FEW_DAYS}, and better a year."
        )
    if best <= 0:
        print("No trade pays on these days. Are the battery's costs in the price's unit?")


def _plot(table: "pd.DataFrame", money: str, path: Path) -> None:
    from matplotlib.dates import ConciseDateFormatter, date2num

    from exonb import plots

    colours = {"forecast": plots.ORANGE, "average_day": plots.PINK, "yesterday": plots.BROWN}
    colours["rolling"] = plots.GREEN
    if not _IN_THE_FONT.fullmatch(money):
        money = _IN_LATIN.get(money, "the prices' currency")
    # Each curve starts from zero on the first morning, and has a point at the end of each day.
    evenings = date2num(table.index) + 1
    with plots.styled():
        figure, axes = plots.subplots(height=4)
        for column, name in _POLICIES.items():
            look = plots.style(name) or {"color": colours[column]}
            running = [0, *table[column].cumsum()]
            axes.plot([evenings[0] - 1, *evenings], running, label=name, **look)
        axes.xaxis_date()
        axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
        axes.set_ylabel(plots.literal(f"profit so far ({money})"))
        figure.legend(loc="outside lower center", ncols=2)
        figure.savefig(path, dpi=160)
