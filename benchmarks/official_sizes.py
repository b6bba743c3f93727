"""Read files of the size and layout of the UN's single-age life tables and of Eurostat's SDMX-CSV.

Their figures are made up. Prints the CPU time and the peak memory of reading each.
"""

import argparse
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from farr.warehouse.sources.vocabulary.territories import BY_EUROSTAT_CODE, BY_ISO3

from .commands import report

UN_HEADER = (
    "SortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,Location,"
    "VarID,Variant,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx,px,lx,dx,Lx,Sx,Tx,"
    "ex,ax\n"
)
READ = """
import sys
from farr.warehouse.sources.official import read_official
reading = read_official(sys.argv[1])
print(len(reading.table), "figures", *reading.notices)
"""


def rate(year: int, age: int) -> float:
    return 2e-5 * 1.105**age * 0.99 ** (year - 2022)


def write_un(path: Path, places: int) -> None:
    block = "".join(
        f'1,900,"1,2",???,XX,900,4,Country/Area,900,Some country,2,Medium,{year},{year}.5,2,Female,'
        f"{age},{age},1,{rate(year, age):.8f},{rate(year, age):.8f},0.99812345,98765.4321,123.4567,"
        f"98700.1234,0.99812345,1234567.891,{(101 - age) * 0.8 + year / 1e4:.4f},0.5\n"
        for year in range(2024, 2101)
        for age in range(101)
    )
    with path.open("w") as file:
        file.write(UN_HEADER)
        for code in itertools.islice(itertools.chain(BY_ISO3, itertools.repeat("ZZZ")), places):
            file.write(block.replace("???", code))


def write_eurostat(path: Path, places: int) -> None:
    ages = ["Y_LT1", *(f"Y{age}" for age in range(1, 100)), "Y_GE100"]
    block = "".join(
        f"ESTAT:PROJ_23NAASMR(1.0),24/05/23 23:00:00,A,{variant},{sex},{label},NR,??,{year},"
        f"{rate(year, age):.5f},\n"
        for variant, sex in itertools.product(("BSL", "LMRT"), "FM")
        for age, label in enumerate(ages)
        for year in range(2022, 2101)
    )
    with path.open("w") as file:
        file.write("DATAFLOW,LAST UPDATE,freq,projection,sex,age,unit,geo,TIME_PERIOD,OBS_VALUE,")
        file.write("OBS_FLAG\n")
        for code in [*BY_EUROSTAT_CODE, "MT", "CY"][:places]:
            file.write(block.replace("??", code))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--places", type=int, default=555, help="the UN has 555, Eurostat 30")
    places = parser.parse_args().places
    for name, write in (("WPP2024_Life_Table.csv", write_un), ("linear.csv", write_eurostat)):
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, name), places)
            process = subprocess.Popen([sys.executable, "-c", READ, path])
            usage = os.wait4(process.pid, 0)[2]
            used = f"{usage.ru_utime + usage.ru_stime:.0f} s, {usage.ru_maxrss / 1024:,.0f} MB"
            report(f"{name}, {path.stat().st_size / 1e6:,.0f} MB", used)


if __name__ == "__main__":
    main()
