"""The headings that location tables go by, as `simplified` spells them."""

from nearopt.formats.table import Roles
from nearopt.siting import places

CLIENT = ("client", "clientid", "customer", "customerid", "demandpoint", "origin", "from")
SITE = ("site", "siteid", "facility", "facilityid", "store", "depot", "warehouse")
COST = ("cost", "distance", "dist", "traveltime", "time", "minutes", "km")
WEIGHT = places.WEIGHTS
DEMAND = ("demand", "requirement", "bedarf", "nachfrage")
"""These count as weights, unless the problem has demands besides its weights."""
OPENING = ("openingcost", "openingcosts", "fixedcost", "opencost", "setupcost")
CAPACITY = ("capacity", "maxcapacity", "supply", "kapazität")

CLIENT_IDS = (*CLIENT, *places.IDS)
SITE_IDS = (*SITE, *places.IDS)

ARGUMENTS = {
    "capacity": "capacities",
    "opening_cost": "opening_costs",
    "weight": "weights",
    "demand": "demands",
}
"""The argument that a column of each of these roles is read into."""

PAIR_ROLES: Roles = {
    "client": (
        *CLIENT,
        "fromid",  # r5py, r5r
        "originid",  # QNEAT, ArcGIS
        "originoid",
        "originname",
        "infid",
        "inputfid",
        "inputid",  # QGIS
        "startvid",  # pgRouting
        "fromindex",  # Valhalla
        "originindex",
        "sourceindex",
        "sourceid",  # OSRM's clients
        "source",
        "srcid",
        "src",
        "fromnode",
        "fromplace",  # OpenTripPlanner
        "orig",
    ),
    "site": (
        *SITE,
        "destination",
        "to",
        "toid",
        "destinationid",
        "destinationoid",
        "destinationname",
        "nearfid",
        "targetid",
        "endvid",
        "toindex",
        "destinationindex",
        "targetindex",
        "target",
        "destid",
        "dest",
        "dstid",
        "dst",
        "tonode",
        "toplace",
    ),
    "cost": (
        *COST,
        "totalcost",
        "aggcost",
        "traveltimep50",
        "duration",
        "neardist",
        *(f"total{what}" for what in ("traveltime", "time", "minutes", "drivetime", "walktime")),
        *(f"total{what}" for what in ("distance", "length", "kilometers", "miles", "meters")),
        *(f"{what}{unit}" for what in ("distance", "dist") for unit in ("m", "km", "mi")),
        *(
            f"{what}{unit}"
            for what in ("duration", "traveltime", "time")
            for unit in ("s", "sec", "seconds", "min", "minutes", "h")
        ),
        "networkcost",
    ),
}
"""The columns of a table with a row for each client and site. A route starts at the client."""

BOOKKEEPING = frozenset(
    {"objectid", "oid", "fid", "seq", "destinationrank", "nearrank", "shapelength"}
    | {"entrycost", "networkcost", "exitcost", "originoid", "destinationoid"}
)
"""Further columns of numbers that routing tools write, which play no part."""


def client_values(with_demands: bool) -> Roles:
    """The roles of a client's numbers. The demand comes first, so that it takes its own column."""
    if not with_demands:
        return {"weight": WEIGHT}
    # If the user names another column as the demand, one that is headed so is no weight either.
    return {"demand": DEMAND, "weight": tuple(name for name in WEIGHT if name not in DEMAND)}
