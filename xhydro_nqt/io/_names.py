"""What the names of variables and columns say about their content and their units."""

import re
import unicodedata
from functools import lru_cache

from ..core.units import DEPTH_PER_TIME, DISCHARGE, LENGTH, VOLUME, is_length, parse, same_units

FLOW_STANDARD_NAMES = (
    "water_volume_transport_in_river_channel",
    "outgoing_water_volume_transport_along_river_channel",
    "river_discharge",
)
_FLOW = re.compile(
    r"\b(q(obs|sim|mean|avg|max|min|mm|ls|m3s?|cms|cfs|d|j|mn?j)?|mq|flows?|streamflow|riverflow"
    r"|inflow|outflow|discharge|runoff|dis\d*|\w*(ab|durch)fluss\w*|debit|debiet|afvoer|caudal"
    r"|gasto|vazao|portata|va(nn|nd|tten)foring|virtaama|pr[eou]tok|przeplyw|00060|30208|72137|k?cfs|cms"
    r"|cumecs)\b"
)
# These mean a water level in any sentence; "level" or "height" alone do so only as a name.
_SURE_LEVEL = (
    r"stage|(water|course|river|parameter|variable) ?levels?|gau?ge (height|ht)|wasserstand\w*"
    r"|pegelstand|water(stand|hoogte)|va(nn|nd|tten)stand|vedenkorkeus|vodostaj|stan wody"
    r"|niveau|hauteur|nivel|livello"
)
_LEVEL = re.compile(
    rf"\b({_SURE_LEVEL}|levels?|height|depth|elevation|wl|cota|altura|altezza|maod|mahd|masl"
    r"|00065)\b|^[hw] ?([cm]?m|ft)?$"
)
_SURE_OTHER = r"precipitation|rainfall|niederschlag\w*|\w*temperatur[ae]?"
_OTHER = re.compile(
    rf"\b({_SURE_OTHER}|precip|prcp|rain|pluie|lluvia|pioggia|chuva|temp|tmin|tmax|tmean|tas|pet"
    r"|evap(o\w*)?|snow(fall|melt|pack)?|swe|velocity|conduct(ivity|ance)|turbidity|sediments?"
    r"|salinity|oxygen|00010|00045)\b(?! river)"
)
# What else loggers, laboratories and models write beside flows.
_MEASURED = re.compile(
    r"\b(prec|precipita\w+|pluvio\w*|neerslag|nedb[oe]r\w*|nederbord|opad\w*|regen(menge|hohe)"
    r"|\w*temperatu+r\w*|tavg|tair|t2m|[a-z]temp|dew ?point|evapora\w+|verdunstung|aet|et[0op]"
    r"|bat(t|tery|t?erie|t?eria|t? ?v)|v ?batt?|volt(s|age)?|spannung|rssi|signal strength"
    r"|soil|moisture|vwc|bodenfeuchte|\w*feuchte|humid\w+|humedad|umidade|press(ure|ion|ao)?|presion"
    r"|barometric|\w+druck|wind ?(speed|dir\w*)|radia[tc]\w+|srad|\w*strahlung|sunshine"
    r"|ph|nitr[ai]t\w*|nitrogen|ammoni\w+|phosph\w+|sul(f|ph)ate|chlor(ide|ophyll)|alkalinity"
    r"|calcium|magnesium|sodium|potassium|nh4|po4|so4|tds|tss|dissolved|suspended|concentration"
    r"|coli|leitfahigkeit|sauerstoff|trubung|turbidez|storage|ndvi)\b(?! river)"
)
# These may name a station too, so it takes several of them to rule one out.
_SYMBOL = re.compile(
    r"p|t|e|et|ep|pe|pr|rr|rh|sm|do|ec|tn|tp|no3|doc|toc|bod|cod|ws|vp|wind|solar|air|power|signal"
    r"|bat|baro|gust|ppt|ta|tw|spc|cond|turb|orp|ca|mg|na|cl|(sm|swc|ts) ?\d\d?"
)
_OBSERVED = re.compile(r"\b(q?obs|observ(ed|e|ado|ations?)|measured|gau?ged|recorded|rout)\b")
_SIMULATED = re.compile(
    r"\b(q?sim|simul\w+|q?mod|model\w*|q?calc|computed|predicted|forecast\w*|cout)\b"
)
_ODD_SPACE = re.compile(r"\s*[^\S ]\s*")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\u00ad"))
_NO_FLOW = re.compile(rf"\b({_SURE_LEVEL}|{_SURE_OTHER}|parameter (rain|precip|temp|snow))\b")
_FLAG = re.compile(
    r"\b(flags?|qc|cd|codes?|qual|quality|qualifiers?|\w*status|sym|symbols?|symbole|grade|approval"
    r"|notes?|bemerkung\w*|qcode|remarks?|comments?|uncertainty|error|kvalitet|korrigert|kontrollert|consistencia)\b"
)
_PLACE = re.compile(r"\b\w+ (creek|brook|fork|lake|road|bridge|falls|hill)\b|\b(at|near) \w+")
# The other words for dates may also stand in a row of units, as "yyyy-mm-dd" does under "Date".
_SURE_DATE = r"dat([aeou]|t?im|(?![a-z]))|time|day|year"
_DATE = re.compile(rf"{_SURE_DATE}|month|fecha|gg mm|zeit|jour|tag\b|index|yyyy|period")
_LETTERS = str.maketrans({"ø": "o", "ł": "l", "ß": "ss"})
ATTRIBUTE_NAMES = {
    "lat": ("lat", "latitude", "gauge_lat", "station_lat"),
    "lon": ("lon", "longitude", "long", "gauge_lon", "station_lon"),
    "drainage_area": ("drainage_area", "area", "catchment_area", "basin_area", "area_km2"),
}


@lru_cache(maxsize=8192)
def words(name: object) -> str:
    """A name as lower-case words without accents, separated by single spaces."""
    text = re.sub(r"([a-z]{2})([A-Z])", r"\1 \2", str(name))
    text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", text.lower().translate(_LETTERS)))


def without_places(name: object) -> str:
    """The words of a name that are not part of a place's, such as Snow Creek."""
    return _PLACE.sub("place", words(name))


def is_flag(name: object) -> bool:
    """Whether a name speaks of quality flags."""
    return bool(_FLAG.search(without_places(name)))


def is_level(name: object) -> bool:
    """Whether a name speaks of water levels."""
    return bool(_LEVEL.search(without_places(name)))


def is_other_quantity(name: object) -> bool:
    """Whether a name speaks of weather or water quality."""
    plain = without_places(name)
    return bool(_OTHER.search(plain) or (_MEASURED.search(plain) and not _FLOW.search(plain)))


def may_be_other_quantity(name: str) -> bool:
    """Whether a name is a symbol of weather or water quality, or has a letter for its unit."""
    bare = words(re.sub(r"[(\[].*", "", name))
    return bool(_SYMBOL.fullmatch(bare) or re.search(r"[(\[][VCFK][)\]]$", name))


def is_observed(name: str) -> bool:
    """Whether a name says that its values were observed."""
    return bool(_OBSERVED.search(without_places(name)))


def is_simulated(name: str) -> bool:
    """Whether a name says that its values are a model's."""
    return bool(_SIMULATED.search(without_places(name)))


def without_version(name: str) -> str:
    """The words of a name, other than those for observed and simulated."""
    return " ".join(_SIMULATED.sub("", _OBSERVED.sub("", words(name))).split())


def clean_id(text: str) -> str:
    """An id without the differences that cannot be seen, such as a no-break space."""
    return _ODD_SPACE.sub(" ", unicodedata.normalize("NFC", text).translate(_INVISIBLE)).strip()


def rules_out_flows(sentence: str) -> bool:
    """Whether a title or a line of metadata speaks of water levels or weather."""
    plain = without_places(sentence)
    return bool(_NO_FLOW.search(plain)) and not re.search(r"\b(annual|datum|zero)\b.* \d", plain)


def is_date_name(name: str) -> bool:
    """Whether a name is one that dates go by."""
    return bool(_DATE.match(words(name)))


def starts_header(cell: str) -> bool:
    """Whether a row's first cell names the dates, and cannot be their unit, as "[day]" can."""
    return bool(re.match(_SURE_DATE, cell.lower()))


def is_flow(name: object) -> bool:
    """Whether a name speaks of flows, and not of their flags."""
    return bool(_FLOW.search(words(name))) and not is_flag(name)


def attribute_named(name: str) -> str | None:
    """The station attribute that a column of this name holds, if any."""
    plain = words(re.sub(r"[(\[].*", "", name)).replace(" ", "_")
    return next((key for key, aliases in ATTRIBUTE_NAMES.items() if plain in aliases), None)


# These units are returned as spelled here, and rarer ones as the file spells them.
_FLOW_UNITS = (
    "m3 s-1",
    "ft3 s-1",
    "1000 ft3 s-1",
    "l s-1",
    "ML d-1",
    "m3 d-1",
    "migd",
    "mgd",
    "mm d-1",
)
# Headings leave out the stroke, as in "Q_m3s", so an amount before a time is always divided by it.
_PHRASE = re.compile(
    r"""
    (?<![a-z\d]) (?<!\d[ ]) (?<!\d\.)  # not after a number, which would make it a value
    (?: (?P<amount> (?:m|ft|feet)\^?3 | l | ml | mm )
        \s* (?:/|per|_|\.)? \s*
        (?P<time> s | sec | d | day ) (?:\^?-1)?
      | cms | cumecs? | k?cfs | cusecs? | mi?gd
      | (?: cubic[ ](?:met(?:er|re)s|feet) | lit(?:er|re)s ) [ ]per[ ]second
      | megalit(?:er|re)s[ ]per[ ]day
    ) (?![a-z\d])
    """,
    re.IGNORECASE | re.VERBOSE,
)
_CUBIC_METRES = re.compile(r"(?i)(?<![a-z\d])(mc ?/ ?s(ec)?|m3ps)(?![a-z\d])")
_IMPERIAL = re.compile(r"(?i)(?<![a-z])(imp(erial)?|uk|british|imgd)(?![a-z])")
_VOLUME = (
    r"(?:[dhkm]?m|dam|ft)\^?3|[mg]?l|mcm|[kt]?af|ac(?:re)?[-_ ]?(?:ft|feet|foot)"
    r"|(?:giga|mega)?lit(?:er|re)s|cubic[ ](?:met(?:er|re)s|feet)"
)
_TIME = r"s|se[cgk]|second|min|minute|h|hr|hour|d|day|mon|month|a|yr|year"
# The rarer units need their stroke, as "GLD" may be a station.
_RATE = r"""(?ix) (?<![a-z\d]) (?<!\d[ ]) (?<!\d\.) (?P<amount> {} )
    (?: \s* (?:/|_?per[ _]|_(?![ah]\b)) \s* | [ .](?=[a-z]+\^?-1) )
    (?P<time> {} ) (?P<power> \^?-1 )? (?![a-z\d])
    (?! [)\]]? [\s:=]+ \d )  # nor before a number, as in "mean flow (hm3/a): 120"
    """
_VOLUME_RATE = re.compile(_RATE.format(_VOLUME, _TIME))
_DEPTH_RATE = re.compile(_RATE.format(r"mm|cm|in|inches|kg[ /]?m-?2", _TIME))
# No river is measured in millilitres or cubic millimetres.
_RESPELLED = {"ml": "ML", "gl": "GL", "mm3": "Mm3", "mm^3": "Mm3", "mcm": "MCM"}
_OTHER_UNITS = re.compile(
    r"(?i:[°º\ufffd] ?[cfk]?|deg(rees?)?[ _]?([cf]|celsius)?|celsius|kelvin|%.*|percent|pp[mbt]|psu"
    r"|[mk]?volts?|vdc|[hk]pa|m?bar|psi|mm ?hg|[nf][tn]u|[mµμun]?(g|mol|eq)( ?[a-z]\w*)? ?/ ?[lm].*"
    r"|[mµμu]?g [lm]-[13]|[mµμu]?s ?/ ?c?m|[mk]?[wj][ /]m-?[2²].*|[kmg]wh?|m[3³][ /]m-?[3³]"
    r"|(t|tons?|tonnes?|kg) ?/ ?(d|day|yr)|km/h|mph|knots)|m[VA]|mb|Pa"
)
_SPEED = re.compile(r"(?i)(c?m|ft) ?(/ ?s(ec)?|s-1)")
_OF = r"(?![\d,.])(?: of\b|\s*[x*](?=\s*[a-z]))?\s*"
# Each way to write a multiple becomes a mark, its power of ten in angle brackets.
_MULTIPLES = {
    rf"(?<![\w.,])(?:millions?|mio\.?|1,?000,?000|10(?:\^6|⁶)|1e\+?0?6){_OF}": " <6> ",
    rf"(?<![\w.,])(?:thousands?|1,?000(?:'?s\b)?|10\^3|1e\+?0?3){_OF}": " <3> ",
}
_LABELLED = re.compile(
    r"(?i)\W*(?:units?|unit[ée]s?|einheit|enhet|unidad(?:es)?)[\s:=]+(\S.{0,20})"
)
# In a heading, these may be totals, or lack their "per second".
SHORT_FOR_RATES = ("m3", "m³", "M3", "ft3", "ft³")
_USGS_UNITS = {"00060": "ft3 s-1", "72137": "ft3 s-1", "30208": "m3 s-1"}
_MARKED_FACTORS = {"<3>": "1000 ", "<6>": "1e6 "}


@lru_cache(maxsize=8192)
def units_in(text: str) -> str | None:
    """The one unit of flow that a text states, in its usual spelling."""
    plain = text.replace("Â", "").replace("10³", "10^3")
    plain = plain.translate(str.maketrans("³⁻¹\ufffd", "3-13")).replace("**", "^")
    plain = _CUBIC_METRES.sub("m3/s", plain)
    if _IMPERIAL.search(plain):
        plain = re.sub(r"(?i)(?<![a-z])(i?mgd|million .{0,9}gallons (per|a) day)", "migd", plain)
    if re.search(r"/\s*(km|ha|mi(?!n))|km-2", plain):  # a flow for each unit of area
        return None
    for multiple, mark in _MULTIPLES.items():
        plain = re.sub(multiple, mark, plain, flags=re.IGNORECASE)
    # "x 1000" may say what was done to the values, or what to do.
    if re.search(r"(?i)[x\u00d7*] *(<[36]>|10)|in +<[36]> *\W*$", plain):
        return None
    first_mentions: dict[str, str] = {}
    for phrase in _PHRASE.finditer(plain):
        stated = phrase[0].lower()
        if phrase["amount"]:  # in capitals, because the "ml" of a river is a megalitre
            stated = f"{phrase['amount'].upper()}/{phrase['time']}"
        if units := _usual_spelling(stated):
            word_before = "".join(plain[: phrase.start()].split()[-1:])
            first_mentions.setdefault(units, _MARKED_FACTORS.get(word_before, "") + units)
    found = set(first_mentions.values())
    for phrase in () if found else _VOLUME_RATE.finditer(plain):
        word_before = "".join(plain[: phrase.start()].split()[-1:])
        found.add(_MARKED_FACTORS.get(word_before, "") + _rate(phrase))
    return found.pop() if len(found) == 1 else None


def _rate(phrase: re.Match[str]) -> str:
    amount = _RESPELLED.get(phrase["amount"].lower(), phrase["amount"])
    time = re.sub(r"(?i)^se[gk]$", "s", phrase["time"])
    return f"{amount} {time}-1" if phrase["power"] else f"{amount}/{time}"


@lru_cache(maxsize=256)
def _usual_spelling(units: str) -> str | None:
    return next((usual for usual in _FLOW_UNITS if same_units(units, usual)), None)


def is_level_unit(units: str) -> bool:
    """Whether units are those of a water level: any length but mm, in which runoff comes."""
    return is_length(units) and units.lower() != "mm"


def is_other_unit(units: str) -> bool:
    """Whether units are those of neither a flow nor a level, such as °C, hPa or mg/l."""
    return bool(_OTHER_UNITS.fullmatch(units.replace("Â", "").strip()))


def is_speed(units: str) -> bool:
    """Whether units are those of wind or of a current, in which only models give runoff."""
    return bool(_SPEED.fullmatch(units))


def is_usual(units: str | None) -> bool:
    """Whether `units_in` found units that mostly flows have. Pumps and dams have the others too."""
    return units is not None and units.endswith(_FLOW_UNITS)


def is_discharge(text: str) -> bool:
    """Whether a text states a volume per time. Rain comes as a depth, and never so."""
    return units_in(text) not in (None, "mm d-1")


def is_bare_rate(text: str) -> bool:
    """Whether a text is one of the rarer units of flow, and nothing else."""
    return any(rate.fullmatch(text.strip("()[] ")) for rate in (_VOLUME_RATE, _DEPTH_RATE))


def with_units(name: str, units: str) -> str:
    """A heading, with what a row of units says under it."""
    is_depth = units == "mm" and words(name) not in ("", "m", "mm", "mo", "mon", "month", "minute")
    bare = units[1:-1] if re.fullmatch(r"[(\[].*[)\]]", units) else units
    known = is_other_unit(bare) or is_speed(bare) or is_bare_rate(bare) or bare == "V"
    return f"{name} [{bare}]" if units_in(bare) or known or is_depth else name


def bracketed(name: str) -> str | None:
    """The text in a name's last brackets, where units usually stand."""
    found = re.search(r"[(\[]\s*([^()\[\]]+?)\s*[)\]]\W*$", name)
    return found[1] if found else None


def column_units(name: str, daily: bool) -> str | None:
    """A column's units. An amount in a daily table is one for each day."""
    stated = bracketed(name) or ""
    if units := units_in(name) or units_in(re.sub(r"^\w*\d ", "", name)):  # after an id
        return units
    if re.search(r"/|-1", stated):
        return stated
    if rate := _DEPTH_RATE.search(name):
        return _rate(rate)
    coded = (_USGS_UNITS[code] for code in words(name).split() if code in _USGS_UNITS)
    return _total(stated, daily) or (stated if "acre" in stated else next(coded, None))


def units_of_columns(names: list[str], daily: bool) -> list[str]:
    """Each column's units, or "". An ending, as in "Q_mm", counts only if all columns share it."""
    endings = {_ending(name) for name in names}
    ending = endings.pop() if len(endings) == 1 else ""
    unit = parse(ending) if "/" in ending else None  # such as l/s/km2
    shared = ending if unit and unit.dimension == DEPTH_PER_TIME else _total(ending, daily)
    return [column_units(name, daily) or shared or "" for name in names]


def _ending(name: str) -> str:
    *before, last = re.split(r"[ _]", name)
    is_direction = last.lower() == "in" and "runoff" not in name.lower()
    is_distance = last.lower() in ("mi", "mile", "km", "dam", "ft", "feet", "foot", "meter")
    return last if before and is_flow(name) and not (is_direction or is_distance) else ""


def _total(text: str, daily: bool) -> str | None:
    """The volume or depth that a text names. A single letter is more often a label."""
    for multiple, mark in _MULTIPLES.items():
        text = re.sub(multiple, _MARKED_FACTORS[mark.strip()], text, flags=re.IGNORECASE)
    text = "mm" if text.lower() == "mm" else _RESPELLED.get(text.lower(), text)
    unit = parse(text) if len(text) > 1 and not text[-1:].isspace() else None
    if unit and unit.dimension in (VOLUME, LENGTH):
        return text + " d-1" * (daily and text not in SHORT_FOR_RATES)
    return text if unit and unit.dimension == DISCHARGE else None


def rarer_units(lines: list[str], daily: bool) -> str | None:
    """The units that the text around a table states, where `units_in` finds none."""
    if label := labelled(lines):
        return column_units(f"({label})", daily)
    found = {_rate(rate) for line in lines if is_flow(line) for rate in _DEPTH_RATE.finditer(line)}
    return found.pop() if len(found) == 1 else None


def labelled(lines: list[str]) -> str | None:
    """The units in a line such as "Units: GL", also if they are no known ones of flow."""
    found = {match[1] for line in lines if (match := _LABELLED.fullmatch(line))}
    return found.pop().strip() if len(found) == 1 else None
