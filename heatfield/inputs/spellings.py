"""Units as people and loggers write them, which a units library does not know."""

import re
import unicodedata

_FORMS = {
    "degC": "c °c oc *c degc degreec degreesc degreecelsius degreescelsius celsius celcius centigrade gradc",
    "degF": "f °f of *f degf degreef degreesf degreefahrenheit degreesfahrenheit fahrenheit gradf",
    "K": "k °k degk degreesk kelvin kelvins",
    "s": "s sec secs second seconds sek sekunden",
    "ms": "ms msec msecs millis millisecond milliseconds",
    "us": "us μs usec micros microsecond microseconds",
    "ns": "ns nanoseconds",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours std stunden",
    "day": "d day days tage",
    "m/s": "m/s ms mps ms-1 m/sec m_s metres/second meters/second meter/second meterspersecond metrespersecond",
    "km/h": "km/h kmh kph km/hr kmph km_h",
    "mile/h": "mph mi/h miles/hour",
    "knot": "kt kts kn knot knots",
    "ft/s": "ft/s fps",
    "rpm": "rpm rev/min revs/min r/min u/min tr/min 1/min min-1",
    "revolution/s": "rps rev/s revs/s r/s",
    "l/min": "lpm l/min slpm",
    "l/h": "lph l/h l/hr",
    "l/s": "lps l/s",
    "gallon/min": "gpm",
    "ft^3/min": "cfm",
    "m^3/h": "m3/h m3/hr cmh",
    "A": "a amp amps ampere amperes",
    "mA": "ma milliamps",
    "W": "w watt watts",
    "kW": "kw kilowatt kilowatts",
    "W/m^2": "w/m2 w/m^2 wm-2 wm2 w/sqm",
    "%": "% percent pct",
}
_MEANINGS: dict[str, list[str]] = {}
for _unit, _forms in _FORMS.items():
    for _form in _forms.split():
        _MEANINGS.setdefault(_form, []).append(_unit)
_QUALIFIER = re.compile(r"(?<=\w)[ _]?(?:DC|AC|rms|RMS)$|(?<=\w) (?:dc|ac)$")


def unqualified(text: str) -> str:
    """Return the unit without the kind of current that may follow it, as in "mA DC"."""
    return _QUALIFIER.sub("", text.strip())


def meanings(text: str) -> list[str]:
    """Return the units that a spelling may stand for, in any letter case. "ms" may be a time or a speed."""
    # A wrong encoding mangles the degree sign.
    repaired = re.sub("[º˚\ufffd]|Â°", "°", unqualified(text))
    folded = unicodedata.normalize("NFKC", repaired).casefold()
    return _MEANINGS.get(re.sub(r"[\s.]|(?<=deg)_", "", folded), [])
