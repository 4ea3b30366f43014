"""What the names of variables and columns say about their content."""

import re
import unicodedata

FLOW_STANDARD_NAMES = (
    "water_volume_transport_in_river_channel",
    "outgoing_water_volume_transport_along_river_channel",
    "river_discharge",
)
_FLOW = re.compile(
    r"\b(q|qobs|qsim|qmm|qls|flows?|streamflow|riverflow|inflow|outflow|discharge|runoff|dis\d*"
    r"|abfluss|durchfluss|debit|debiet|caudal|vazao|portata|00060|cfs|cms|cumecs)\b"
)
_LEVEL = re.compile(
    r"\b(stage|levels?|waterlevel|height|depth|elevation|wl|wasserstand|pegelstand|niveau|hauteur"
    r"|nivel|cota|livello|00065)\b"
)
_OTHER = re.compile(
    r"\b(precip\w*|prcp|rain\w*|temp\w*|tmin|tmax|tmean|tas|pet|evap\w*|snow\w*|swe|velocity"
    r"|conductivity|turbidity|00010|00045)\b"
)
_FLAG = re.compile(
    r"\b(flags?|qc|cd|codes?|quality|qualifiers?|status|sym|symbols?|symbole|grade|approval"
    r"|qcode|remarks?|comments?|prue?fstatus|uncertainty|error)\b"
)
ATTRIBUTE_NAMES = {
    "lat": ("lat", "latitude", "gauge_lat", "station_lat"),
    "lon": ("lon", "longitude", "long", "gauge_lon", "station_lon"),
    "drainage_area": ("drainage_area", "area", "catchment_area", "basin_area", "area_km2"),
}


def words(name: object) -> str:
    """A name as lower-case words without accents, separated by single spaces."""
    text = re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", str(name))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", text.lower()))


def is_flag(name: object) -> bool:
    """Whether a name speaks of quality flags."""
    return bool(_FLAG.search(words(name)))


def is_level(name: object) -> bool:
    """Whether a name speaks of water levels."""
    return words(name) in ("h", "w") or bool(_LEVEL.search(words(name)))


def is_other_quantity(name: object) -> bool:
    """Whether a name speaks of weather or water quality."""
    return bool(_OTHER.search(words(name)))


def is_flow(name: object) -> bool:
    """Whether a name speaks of flows, and not of their flags."""
    return bool(_FLOW.search(words(name))) and not is_flag(name)


def attribute_named(name: str) -> str | None:
    """The station attribute that a column of this name holds, if any."""
    plain = words(re.sub(r"[(\[].*", "", name)).replace(" ", "_")
    return next((key for key, aliases in ATTRIBUTE_NAMES.items() if plain in aliases), None)
