"""What the items of the keywords that we read mean, and which keywords cannot change a plan."""

from typing import NamedTuple


class Item(NamedTuple):
    key: str
    """What it sets. A target has the word by which WELTARG and GRUPTARG know it."""
    neutral: str = ""
    """A value that says no more than the default does."""


HARMLESS = Item("")
RATES = (Item("ORAT"), Item("WRAT"), Item("GRAT"), Item("LRAT"))
STATUS = Item("status", "OPEN")
_EFFICIENCY = (Item("efficiency", "1"), Item("efficiency in the network", "YES"))
_BRANCH = (Item("branch table", "0"), Item("branch lift quantity", "0"))

# From item 2 on; item 1 is the name. An item past the end of its row is kept under its number.
WELL_ITEMS = {
    "WCONPROD": (
        STATUS,
        HARMLESS,  # the control mode: every rate that is given is a limit
        *RATES,
        Item("RESV"),
        Item("BHP", "0"),
        Item("THP", "0"),
        Item("VFP", "0"),
        Item("LIFT"),
    ),
    "WCONHIST": (STATUS, *[HARMLESS] * 4, Item("VFP", "0"), Item("LIFT"), Item("THP", "0"), *[HARMLESS] * 3),
    "WELOPEN": (STATUS,),
    "WEFAC": _EFFICIENCY,
    "WLIFTOPT": (
        Item("optimised", "YES"),
        Item("most lift gas"),
        Item("weighting factor", "1"),
        Item("least lift gas", "0"),
        Item("weighting of produced gas", "0"),
        Item("lift gas beyond a group's target", "NO"),
    ),
    "WVFPDP": (Item("added pressure", "0"), Item("factor on the pressure loss", "1")),
}
GROUP_ITEMS = {
    "GCONPROD": (
        Item("mode"),
        *RATES,
        Item("procedure"),
        Item("response to higher targets", "YES"),
        Item("guide rate", "0"),
        Item("kind of guide rate"),
        Item("WRAT procedure"),
        Item("GRAT procedure"),
        Item("LRAT procedure"),
        Item("RESV"),
        Item("PRBL"),
    ),
    "GLIFTOPT": (Item("most lift gas"), Item("most total gas")),
    "GEFAC": _EFFICIENCY,
    "BRANPROP": (Item("outlet node"), *_BRANCH, Item("density as lift quantity", "NONE")),
    "NODEPROP": (Item("pressure"), Item("automatic choke", "NO"), Item("adds lift gas", "NO")),
    "GRUPNET": (
        Item("pressure"),
        *_BRANCH,
        Item("subsea manifold", "NO"),
        Item("adds lift gas", "NO"),
        Item("density as lift quantity", "NONE"),
    ),
}

_HARMLESS_KEYWORDS = {
    "what heads a file without sections": "OIL WATER GAS DISGAS VAPOIL",
    "time": "START DATES TSTEP TIME NEXT NEXTSTEP NEXTSTPL SKIPREST NOSIM SIMULATE",
    "output": """
        ECHO NOECHO WARN NOWARN MESSAGE MESSAGES MESSOPTS DEBUG WELDEBUG EPSDEBUG EPSDBGS SAVE OUTSOL SUMTHIN
        FORMFEED TITLE ENDINC WRFT WRFTPLT WPAVE WWPAVE WPAVEDEP VFPCHK EXTRAPMS""",
    "numerics": """
        TUNING TUNINGDP TUNINGH TUNINGL TUNINGS NUPCOL NSTACK NETBALAN GCONTOL WLIMTOL WSEGITER ZIPPY2 ZIPP2OFF
        DIMPES DIMPLICT MATCORR""",
    "rock and fluids": """
        DRSDT DRSDTR DRSDTCON DRVDT DRVDTR VAPPARS BOX ENDBOX MULTFLT MULTREGT MULTPV MULTX MULTY MULTZ MULTX-
        MULTY- MULTZ- AQUCT AQUFETP AQUFLUX AQUCHWAT AQUCHGAS BCPROP""",
    "inflow, which the well list gives": """
        COMPDAT COMPDATL COMPDATM COMPORD COMPLUMP COMPLMPL COMPSEGS COMPSEGL COMPTRAJ WELTRAJ WELSEGS""",
    "injection": """
        GCONINJE GNETINJE VFPINJ WECONINJ WINJMULT WINJTEMP WTEMP WTRACER WPOLYMER WSALT WFOAM WSOLVENT
        WSURFACT""",
}
_HARMLESS = {name for names in _HARMLESS_KEYWORDS.values() for name in names.split()}


def is_harmless(keyword: str) -> bool:
    return keyword in _HARMLESS or keyword.startswith("RPT")
