"""The usual headings of coordinates, site lists and traces.

They are patterns of a heading's letters and digits. The earliest that fits any column decides.
"""

OWNER = "(site|cell|tower|station|bts|enb|enodeb|antenna|ant|tx|ue|user|vehicle|gps|geo|wgs84|pos)?"
STYLE = "(dd|dec|decimal|decimaldegrees|wgs|wgs84|84|gps|uke|dms)?"
LENGTH = "(m|km|cm|ft|feet|usft|ftus|metres|meters)?"
WORDS = {
    "latitude": "(lat|lati|latitude|latitud|latitudine|breite|breitengrad"
    "|szerokosc|szergeogr(stacji)?|широта|纬度)",
    "longitude": "(lon|lng|long|longitude|longitud|longitudine|lange|laenge|langengrad|laengengrad"
    "|d[lł]ugosc|d[lł]geogr(stacji)?|долгота|经度)",
}
GEOGRAPHIC: dict[str, tuple[str, ...]] = {
    axis: (
        OWNER + word + STYLE,
        OWNER + word + "(deg|degrees|d)",
        f"cornbdg{word}",
        f".*{axis}.*",
        f"{word}(rad|norte?|sur|sud|sul|oeste|ouest|ovest)",
    )
    for axis, word in WORDS.items()
}
METRIC: dict[str, tuple[str, ...]] = {
    axis: (
        f"{axis}m",
        f"{OWNER}(utm|coord|position)?{axis}(coord|coordinate|pos|position)?{LENGTH}",
        grid,
    )
    for axis, grid in (
        ("x", f"(utm)?(easting|eastings|east|rechtswert|ostwert|xlambert(93)?|xutm){LENGTH}"),
        ("y", f"(utm)?(northing|northings|north|hochwert|nordwert|ylambert(93)?|yutm){LENGTH}"),
    )
}
# Registers often spread an angle over four columns.
PARTS = {
    "minutes": "{0}(min|minutes|m)|cornbmn{0}",
    "seconds": "{0}(sec|seconds|s)|cornbsc{0}",
    "hemisphere": "{0}(dir|direction|hem|hemisphere|ns|ew)|corcd(ns|ew){0}|{1}(ind|indicator)?",
}
LAT_LON, LON_LAT = "lat(itude)?(lon|lng|long|longitude)", "(lon|lng|long|longitude)lat(itude)?"
SHAPE = "wkt|geometry|geom|thegeom"
PAIR = (f"{LAT_LON}|{LON_LAT}", "coordonnees|coordinates|coordenadas|gps|geopoint(2d)?", SHAPE)

OF = "(antenna|ant|sector|cell|site|tx|txant)?"
ANGLE = "((in)?(deg|degrees?|rad))?"
HEIGHT = "(agl)?(m|metres|meters|ft|feet|cm)?(agl)?"
SITE = "(site|station|tower|enb|enodeb|gnb|gnodeb|nodeb|bs)"
SITE_NAME = {
    "name": (
        f"({SITE}|bts)name|基站名称",
        "name|nom|nome|nombre|nazwa|standort",
        f"{SITE}(id|code|no|number|ref)?",
        "opref|supid|codesite|idstacji|numestacao|bts|btsid|label",
        "id",
        "(cell|sector|transmitter)(name|id)?",
        "название|имя|名称|站名",
    ),
}
ANTENNA = {
    "azimuth": (
        f"{OF}(azimuth?s?|azymut|acimut|az|azim?|bearing|hoofdstraalrichting|方位角|азимут){ANGLE}",
        "(?!.*(width|bw)).*azimut.*",
        f"{OF}(direction|dir|orientation|heading){ANGLE}",
    ),
    "height": (
        f"(antenna|ant|tx|txant)(height|ht|hgt){HEIGHT}|aernbaltbas|antennenhohe|altezzaantenna.*"
        "|altura(de)?(la)?antena|(天线)?挂高",
        f"(height|hgt|hba|agl|hauteur|hohe|hoehe|hoogte|altura|wysokosc|heightaboveground){HEIGHT}",
        f"(mast|tower|site|sector|cell|structure|bs)height{HEIGHT}|supnmhaut",
        "высота(подвеса|антенны)м?|天线高度",
    ),
    "power": tuple(
        f"{kind}(power|pwr|leistung|puissance)(dbm|dbw|w|mw|kw|watts?)?"
        for kind in ("(tx|transmit|transmitter|output)", "(cell|sector|pa)?", "max(tx)?")
    ),
}

BAND = r"(nr|lte|umts|gsm|[2-5]g|[lnugb]?\d{2,4}|antenna|ant|sector|cell|tx)*"
LEAN = "((down|up)?tilt(angle)?|inclina(ison|cion|cao|zione)|neigung|(угол)?наклона?|下?倾角)"


def _tilt(kind: str) -> str:
    return f"{BAND}(({kind}){BAND}{LEAN}|{LEAN}({kind})){BAND}{ANGLE}"


TOTAL = _tilt("totale?|gesamt|总")
TILT = (f"{OF}(down)?tilt{ANGLE}|下倾角", f"{BAND}{LEAN}{BAND}{ANGLE}")
TILT_PARTS = {
    "mechanical tilt": (
        f"(mechanical|mech|m)(down)?tilt{ANGLE}|(down)?tiltmech(anical)?",
        _tilt(r"m|mec|mech|mec[ch]?ani[a-z]{1,5}|мех(аническии)?|机械")
        + f"|m(ech|echanical)?dt{ANGLE}",
    ),
    "electrical tilt": (
        f"(electrical|elec|el|e)(down)?tilt{ANGLE}|(down)?tiltelec(trical)?",
        _tilt(r"e|ele?|ele[ck]t?r?|ele[ckt]?tri[a-z]{1,5}|ret|эл(ектрическии)?|电[子调]?")
        + f"|e(lec|lectrical)?dt{ANGLE}|ret(deg|degrees|angle|value)",
    ),
    "additional tilt": (_tilt("(additional|add|remote)(electrical|elec|el|e)?|digital"),),
}
# Columns that may say that an antenna has no direction.
NOT_RX = "(?!rx|rec)"
MARKS = {
    "omni": f"{NOT_RX}.*(omni|nondirection).*",
    "directional": f"{NOT_RX}.*(dire[ck][ct]ion+(al|el)|directivi|gerichtet).*",
    "beamwidth": f"{NOT_RX}(?!.*(vert|band)|v).*(beam|hp?bw|width|ouverture"
    "|apertura|offnung|波束|波瓣).*",
    "antenna type": f"{NOT_RX}.*(anten|антенн|天线|pattern|ant(typ|model)).*"
    "|(sector|cell|site)?(type?|tipo|тип)|sector",
}

WHO = "(terminal|ue|user|node|vehicle|veh|person|device|track|agent|taxi|car|trip|ms|mobile)"
TERMINAL_NAME = {"name": (f"{WHO}(id|name|no|number)", "name", WHO, "id|label")}
# What tells terminals apart where no name does, or where the name only numbers the rows.
OTHER_NAME = (
    "u?uid|imei|imsi|msisdn|(licen[cs]e)?plate|mmsi|fahrzeug|vehicul[eo]|usuario|nom|nombre"
    "|(bus|bike|driver|phone|subscriber|object|participant|traj|trajectory)(id|no)?"
    f"|{WHO}(id|name|no|number)?|id{WHO}?"
)
TIME = {
    "time": (
        "(sim|simulation|timestep)?(t|time|timestamp|zeit|temps)(s|sec|seconds|ms|min|h|utc)?",
        "datetime|seconds|timestep",
        "(local|gps|utc|unix)time",
        "(time|timestamp)(us|ns|days)|(datum)?(uhr)?zeit|zeitstempel|(fechay?|datae?)?(hora|ora)"
        "|(date(et)?)?heure|horodatage|tiempo|tempo|tijd|czas|(датаи?)?время|时间|dateandtime",
        "date|datum|fecha",
    ),
    "date": ("date|datum", "fecha|data|дата|日期"),
}
