"""Rolls a folder of RTS-GMLC tables through Prescient and dartlab, both on CBC, and prints a table."""

import argparse
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

PRESCIENT = [
    "--input-format=rts-gmlc",
    "--simulate-out-of-sample",
    "--ruc-horizon=48",
    "--ruc-mipgap=0.0001",
    "--sced-horizon=1",
    "--sced-frequency-minutes=5",
    "--deterministic-ruc-solver=cbc",
    "--sced-solver=cbc",
    "--compute-market-settlements",
    "--day-ahead-pricing=LMP",
    "--disable-stackgraphs",
]
BINARY = ["--set=market.commitment=binary", "--solver=cbc"]


def cpu_seconds(command: Sequence[str]) -> float:
    """Runs a program, and counts its solvers' time with its own."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def with_a_further_day(folder: str, copy: Path) -> str:
    """Prescient needs data for all that it looks ahead to, so its copy has each series' last day twice."""
    shutil.copytree(folder, copy, copy_function=shutil.copyfile)
    date = ["Year", "Month", "Day"]
    for path in copy.rglob("*.csv"):
        if path.read_text(encoding="utf-8").startswith(",".join(date)):
            table = pd.read_csv(path)
            days = pd.to_datetime(table[date])
            last, following = table[days == days.max()], days.max() + pd.Timedelta(days=1)
            added = last.assign(Year=following.year, Month=following.month, Day=following.day)
            pd.concat([table, added]).to_csv(path, index=False)
    return str(copy)


def run_prescient(folder: str, start: str, days: int, out: Path) -> dict[str, float]:
    folder = with_a_further_day(folder, out.with_name("tables"))
    own = [
        f"--data-path={folder}",
        f"--start-date={start}",
        f"--num-days={days}",
        f"--output-directory={out}",
    ]
    seconds = cpu_seconds([sys.executable, "-m", "prescient.simulator.prescient", *PRESCIENT, *own])
    hours, buses = pd.read_csv(out / "hourly_summary.csv"), pd.read_csv(out / "bus_detail.csv")
    return {
        "real-time cost, $": hours["TotalCosts"].sum(),
        "unserved, MWh": hours["LoadShedding"].sum(),
        "spilled, MWh": hours["OverGeneration"].sum(),
        "mean day-ahead price": buses["LMP DA"].mean(),
        "mean real-time price": buses["LMP"].mean(),
        "median real-time price": buses["LMP"].median(),
        "CPU seconds": seconds,
    }


def run_dartlab(program: str, folder: str, flags: Sequence[str], out: Path) -> dict[str, float]:
    seconds = cpu_seconds([program, "clear", folder, *flags, "--no-report", f"--out={out}"])
    prices = pd.read_csv(out / "prices.csv")
    return {
        "real-time cost, $": pd.read_csv(out / "scenarios.csv")["real_time_cost"].sum(),
        "unserved, MWh": prices["real_time_unserved_mw"].sum(),
        "spilled, MWh": prices["real_time_spilled_mw"].sum(),
        "mean day-ahead price": prices["day_ahead_price"].mean(),
        "mean real-time price": prices["real_time_price"].mean(),
        "median real-time price": pd.read_csv(out / "intervals.csv")["real_time_price"].median(),
        "CPU seconds": seconds,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dartlab", required=True)
    parser.add_argument("folder")
    parser.add_argument("start", help="the first day, as in 2020-07-01")
    parser.add_argument("days", type=int)
    given = parser.parse_args()
    span = [f"--set=network.from={given.start}", f"--set=periods={24 * given.days}"]
    with tempfile.TemporaryDirectory() as scratch:
        columns = {
            "dartlab, binary": run_dartlab(
                given.dartlab, given.folder, span + BINARY, Path(scratch, "binary")
            ),
            "dartlab, default": run_dartlab(given.dartlab, given.folder, span, Path(scratch, "default")),
            "Prescient": run_prescient(given.folder, given.start, given.days, Path(scratch, "prescient")),
        }
    print(pd.DataFrame(columns).round(2).to_string())


if __name__ == "__main__":
    main()
