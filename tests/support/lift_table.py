"""A lift table small enough to solve on paper."""

DECK = """-- made up
METRIC
VFPPROD
 3 2000 'LIQ' 'WCT' 'GOR' 2* 1* BHP / comment after the slash
 100 1100 /
 10 30 /
 0.5 /
 80 /
 0 50000 /
 1 1 1 1 2*160 /
 1 1 1 2 60
         110 /
 2 1 1 1 180 180 /
 2 1 1 2 8.0D1 130 /
"""
TABLE = DECK.partition("METRIC\n")[2]

NETWORK_DECK = f"""RUNSPEC
METRIC
SCHEDULE
{TABLE}
VFPPROD
 7 0 LIQ WCT GOR THP ' ' METRIC /
 100 2100 /
 10 20 /
 0.5 /
 100 /
 0 /
 1 1 1 1 12 22 /
 2 1 1 1 22 32 /
GRUPTREE
 PLAT FIELD /
 NORTH PLAT /
 'PAD 1' NORTH /
/
WELSPECS
 A-1 'PAD 1' 1 1 1* OIL /
 A-2 'PAD 1' 2 1 1* OIL /
 B-1 PLAT 3 1 1* OIL /
 I-1 PLAT 4 1 1* WATER /
/
BRANPROP
 'PAD 1' NORTH 9999 /
 NORTH PLAT 7 /
/
NODEPROP
 PLAT 12 /
 'PAD 1' 2* YES /
/
WCONINJE
 I-1 WATER OPEN RATE 100 /
/
WCONPROD
 'A*' OPEN THP 6* 30 3 /
 B-1 OPEN THP 6* 30 3 /
/
WEFAC
 A-2 0.9 /
/
GCONPROD
 NORTH ORAT 500 700 /
/
GLIFTOPT
 FIELD 90000 /
/
"""


def tubing_table(lift):
    """One made-up tubing, tabulated by GRAT, IGLR or TGLR. Its liquid brings 40 of gas with it."""
    rates = [50, *range(100, 1500, 100)]
    lifts = range(0, 100_001, 5_000) if lift == "GRAT" else [*range(0, 300, 20), 400, 700, 2000]
    rows = []
    for i, head in enumerate((10, 30), 1):
        for j, value in enumerate(lifts, 1):
            ratios = [{"GRAT": 40 + value / rate, "IGLR": 40 + value, "TGLR": value}[lift] for rate in rates]
            rows.append(
                [
                    i,
                    1,
                    1,
                    j,
                    *(
                        head + 22_000 / (140 + r) + q * (0.01 + r / 2e4)
                        for q, r in zip(rates, ratios, strict=True)
                    ),
                ]
            )
    records = [[3, 2000, "LIQ WCT GOR THP", lift, "METRIC"], rates, [10, 30], [0.5], [80], lifts, *rows]
    return "VFPPROD\n" + "".join(f" {' '.join(map(str, record))} /\n" for record in records)


WIDE_TABLE = (
    "VFPPROD\n 3 2000 LIQ WCT GOR THP GRAT /\n 100 1100 /\n 10 30 /\n 0 1 /\n 0 100 /\n 0 50000 /\n"
    + "".join(
        f" 1 {at} 1 160 160 /\n 1 {at} 2 60 110 /\n 2 {at} 1 180 180 /\n 2 {at} 2 80 130 /\n"
        for at in ("1 1", "1 2", "2 1", "2 2")
    )
)
"""The same tubing, with two values on every axis, so that it causes no note."""


def pad_deck(schedule="", units="METRIC", before=""):
    """The producers P1 and P2 in the group PAD, and an injector. `before` stands ahead of the schedule."""
    return (
        f"RUNSPEC\n{units}\n{before}SCHEDULE\n{WIDE_TABLE}GRUPTREE\n PAD PLAT /\n/\n"
        "WELSPECS\n P1 PAD 1 1 1* OIL /\n P2 PAD 2 1 1* OIL /\n I1 WET 3 1 1* WATER /\n/\n"
        "COMPDAT\n 'P*' 2* 1 3 OPEN /\n/\nWCONINJE\n I1 WATER OPEN RATE 100 /\n/\n"
        f"WCONPROD\n 'P*' OPEN THP 6* 20 3 30000 /\n/\n{schedule}TSTEP\n 30 /\nEND\n"
    )


def keyword(name, *records):
    return f"{name}\n" + "".join(f" {record} /\n" for record in records) + "/\n"
