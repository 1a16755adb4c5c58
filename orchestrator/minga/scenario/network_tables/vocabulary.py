"""What the columns of a network's tables are called, in English and Spanish, and their units.

Names and units are spelt as `headers.words` leaves them: in lower case, with no accents, no
spaces and no filler words, and with `per` for a slash.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

Kind = Literal["buses", "lines", "transformers"]

_MILE, _FOOT = 1.609344, 0.0003048


class Unit(NamedTuple):
    """The field that a column in this unit fills, and what its numbers are multiplied by."""

    field: str
    factor: float = 1.0


class Quantity(NamedTuple):
    """A column that needs no unit has the empty one. `example` is a header that would do."""

    example: str
    names: str
    units: Mapping[str, Unit]
    form: Literal["number", "name", "truth", "ratio"] = "number"


def _units(field: str, **factors: float) -> dict[str, Unit]:
    return {name.strip("_"): Unit(field, factor) for name, factor in factors.items()}


def _name(field: str, names: str) -> Quantity:
    return Quantity(field, f"{field} {names}", _units(field, _=1), "name")


def _ohms(letter: str) -> dict[str, Unit]:
    per_km = _units(f"{letter}_ohm_per_km", ohmperkm=1, ohmkm=1, ohmperm=1e3, mohmperm=1)
    per_km |= _units(f"{letter}_ohm_per_km", mohmperkm=1e-3, ohmpermi=1 / _MILE)
    per_km |= _units(f"{letter}_ohm_per_km", ohmperkft=1e-3 / _FOOT, ohmper1000ft=1e-3 / _FOOT)
    return per_km | _units(f"{letter}_ohm", ohm=1, mohm=1e-3) | _units(letter, pu=1)


def _volts(field: str) -> dict[str, Unit]:
    return _units(field, kv=1, v=1e-3)


def _watts(field: str) -> dict[str, Unit]:
    return _units(field, kw=1, w=1e-3)


def _ends(start: str, end: str) -> tuple[Quantity, ...]:
    def of_a_bus(words: str) -> str:
        nouns = ("bus", "node", "nodo", "nudo", "barra", "poste", "pole")
        return " ".join(f"{noun}{word} {word}{noun}" for word in words.split() for noun in nouns)

    start, end = f"from desde origen inicio inicial {start}", f"to hasta destino fin final {end}"
    return (
        _name("from", f"de {start} {of_a_bus(f'{start} 1 a i')}"),
        _name("to", f"a hacia {end} {of_a_bus(f'{end} 2 b j')}"),
    )


_VOLTAGE = "voltage tension voltaje v vn u un vll vbase base nivel niveltension"
_PERCENT = {"percent": 1.0, "_": 1.0, "pu": 100.0}
_IN_SERVICE = Quantity(
    "in service",
    "inservice service servicio status state estado",
    _units("in_service", _=1),
    "truth",
)
_PHASES = _name("phases", "fases nfases nofases numerofases")
_PARALLEL = Quantity(
    "parallel",
    "parallel paralelo paralelos circuits circuitos ncircuitos nocircuitos numerocircuitos "
    "numbercircuits nocircuits parallelcircuits circuitosparalelo ternas units unidades cantidad",
    _units("parallel", _=1),
)
_SHIFT = Quantity("shift", "shift phaseshift desfase", _units("shift", _=1, deg=1))
_ANY_NAME = "nombre id codigo code tag"

_BUSES = (
    _name(
        "name",
        f"{_ANY_NAME} bus buses node nodo nudo barra busname nodename busid nodeid idbus idnodo "
        "nombrebus nombrenodo nombrebarra poste",
    ),
    Quantity("voltage (kV)", _VOLTAGE, _volts("kv") | _units("voltage", pu=1)),
    Quantity("set-point (pu)", "setpoint consigna vm vset", _units("voltage", _=1, pu=1)),
    *(
        Quantity(
            f"{end} voltage (pu)",
            f"{end}voltage voltage{end} v{end} u{end} {end}v {end}vm tension{end} voltaje{end}",
            _units(f"{end}_voltage", _=1, pu=1, percent=0.01),
        )
        for end in ("min", "max")
    ),
    Quantity("slack", "slack swing reference referencia", _units("slack", _=1), "truth"),
    _name("type", "tipo bustype tipobus tipobarra tiponodo"),
    Quantity("angle", "angle angulo", _units("angle", _=1, deg=1)),
)
_LINES = (
    _name("name", f"{_ANY_NAME} line linea tramo branch rama segment linename lineid idlinea"),
    *_ends("start sending envio salida", "end receiving recibo llegada"),
    Quantity(
        "length (m)",
        "length len l longitud long largo distance distancia",
        _units("km", km=1, m=1e-3, ft=_FOOT, kft=1e3 * _FOOT, mi=_MILE),
    ),
    Quantity("R (ohm/km)", "r r1 resistance resistencia", _ohms("r")),
    Quantity("X (ohm/km)", "x x1 xl reactance reactancia reactanciainductiva", _ohms("x")),
    Quantity("B (pu)", "b susceptance susceptancia", _units("b", pu=1)),
    Quantity(
        "ampacity (A)", "ampacity ampacidad amperaje", _units("max_amperes", _=1, a=1, ka=1e3)
    ),
    Quantity(
        "ampacity (A)",
        "current corriente i in iz imax maxi inom max maxcurrent currentmax "
        "corrientemax corrienteadmisible intensidad intensidadmax intensidadadmisible rating "
        "currentrating capacity capacidad capacidadcorriente limit limite limitetermico "
        "thermallimit currentlimit",
        _units("max_amperes", a=1, ka=1e3),
    ),
    Quantity(
        "rating (kVA)",
        "rating capacity capacidad limit limite max smax maxpower potenciamax",
        _units("max_kva", kva=1, mva=1e3),
    ),
    Quantity(
        "C (nF/km)",
        "c c1 capacitance capacitancia capacidad",
        _units("c_nf_per_km", nfperkm=1, ufperkm=1e3, pfperm=1, nfperm=1e3, nfpermi=1 / _MILE),
    ),
    Quantity("voltage (kV)", _VOLTAGE, _volts("kv")),
    *(_PARALLEL, _IN_SERVICE, _PHASES),
)
_HIGH, _LOW = "hv high primary primario primaria alta at mt mv", "lv low secondary bt baja"
_LOW += " secundario secundaria"


def _winding(field: str, sides: str) -> Quantity:
    words = [(side, it) for side in sides.split() for it in ("", *_VOLTAGE.split())]
    names = " ".join(f"{side}{word} {word}{side}" for side, word in words)
    return Quantity(f"{sides.split()[0].upper()} (kV)", names, _volts(field))


_TRANSFORMERS = (
    _name("name", f"{_ANY_NAME} transformer transformador trafo"),
    *_ends(_HIGH, _LOW),
    Quantity(
        "rating (kVA)",
        "rating power potencia s sn capacity capacidad size",
        _units("kva", kva=1, mva=1e3, va=1e-3),
    ),
    Quantity(
        "impedance (%)",
        "impedance impedancia z zcc ucc vcc uk vk uz ecc shortcircuitvoltage tensioncortocircuito "
        "impedanciacortocircuito",
        _units("impedance_percent", **_PERCENT),
    ),
    Quantity(
        "X/R",
        "xperr xoverr xr xperrratio relacionxperr",
        _units("x_over_r", _=1),
    ),
    Quantity(
        "resistance (%)",
        "resistance resistencia r rcc ur vkr ukr",
        _units("resistance_percent", percent=1, pu=100),
    ),
    Quantity(
        "load loss (W)",
        "loadloss copperloss pcu pk pcc perdidascarga perdidascobre perdidascu",
        _watts("load_loss_kw"),
    ),
    Quantity(
        "no-load loss (W)",
        "noloadloss ironloss coreloss pfe p0 po perdidasvacio perdidashierro perdidassincarga",
        _watts("no_load_loss_kw"),
    ),
    Quantity("tap (%)", "tap toma derivacion", _units("tap_percent", percent=1)),
    _winding("from_kv", f"{_HIGH} from 1"),
    _winding("to_kv", f"{_LOW} to 2"),
    Quantity("ratio (kV)", f"ratio relacion {_VOLTAGE}", _volts("from_kv"), "ratio"),
    *(_SHIFT, _PARALLEL, _IN_SERVICE, _PHASES),
)

QUANTITIES: dict[Kind, tuple[Quantity, ...]] = {
    "buses": _BUSES,
    "lines": _LINES,
    "transformers": _TRANSFORMERS,
}
UNITS_ALONE: dict[Kind, tuple[str, ...]] = {
    "buses": ("kv",),
    "lines": ("km", "m", "kv", "a"),
    "transformers": ("kva", "mva"),
}
"""The units that are a whole header."""
SHEETS: dict[Kind, str] = {
    "buses": "bus buses nodes nodos nudos barras",
    "lines": "line lines lineas tramos branches ramas cables",
    "transformers": "transformers transformadores trafo trafos",
}

_ANYWHERE = (
    "ignore note notes nota notas comment comments comentario comentarios remark remarks "
    "observacion observaciones description descripcion n no num number numero item zone zona "
    "area sector feeder alimentador location ubicacion owner propietario year ano"
)
DESCRIPTIVE: dict[Kind, str] = {
    "buses": f"{_ANYWHERE} x y lat lon lng latitude longitude latitud longitud este norte altitud",
    "lines": f"{_ANYWHERE} type tipo stdtype conductor cable calibre material section seccion size "
    "gauge conductortype cabletype tipoconductor tipocable crosssection aislamiento r0 x0 c0",
    "transformers": f"{_ANYWHERE} type tipo stdtype make maker manufacturer marca fabricante model "
    "modelo serial serie cooling refrigeracion connection conexion vectorgroup grupoconexion",
}
"""Columns that do not bear on a balanced power flow, and are left out without a word."""
