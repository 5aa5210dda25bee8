"""The usual headings of site lists and traces, as patterns of their bare letters and digits.

Of a role's patterns, the earliest that fits any column decides.
"""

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
        _tilt(r"m|mec|mech|mec[ch]?ani[a-z]{1,5}|мех(аническии)?|机械") + f"|mdt{ANGLE}",
    ),
    "electrical tilt": (
        f"(electrical|elec|el|e)(down)?tilt{ANGLE}|(down)?tiltelec(trical)?",
        _tilt(r"e|ele?|ele[ck]t?r?|ele[ckt]?tri[a-z]{1,5}|ret|эл(ектрическии)?|电[子调]?")
        + f"|edt{ANGLE}|ret(deg|degrees|angle|value)",
    ),
    "additional tilt": (_tilt("(additional|add|remote)(electrical|elec|el|e)?|digital"),),
}
# Columns that may say that an antenna has no direction.
NOT_RX = "(?!rx|rec)"
MARKS = {
    "omni": f"{NOT_RX}.*(omni|nondirection).*",
    "directional": f"{NOT_RX}.*(dire[ck][ct]ion+(al|el)|directivi|gerichtet).*",
    "beamwidth": f"{NOT_RX}(?!.*vert|v).*(beam|hp?bw|width|ouverture|apertura|offnung|波束|波瓣).*",
    "antenna type": f"{NOT_RX}.*(anten|антенн|天线|pattern|ant(typ|model)).*"
    "|(sector|cell|site)?(type?|tipo|тип)",
}

WHO = "(terminal|ue|user|node|vehicle|veh|person|device|track|agent|taxi|car|trip|ms|mobile)"
TERMINAL_NAME = {"name": (f"{WHO}(id|name|no|number)", "name", WHO, "id|label")}
# What tells terminals apart where no name does, or where the name only numbers the rows.
OTHER_NAME = (
    "u?uid|imei|imsi|msisdn|(licen[cs]e)?plate|mmsi|fahrzeug|vehicul[eo]|usuario|nom|nombre"
    "|(bus|bike|driver|phone|subscriber|object|unit|participant|traj|trajectory)(id|no)?"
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
