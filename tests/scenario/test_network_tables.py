"""Buses, lines and transformers from tables. All data is made up."""

import pytest

from minga.scenario import ScenarioError, parse_scenario

OWNERS = {"a": {"bus": "Plaza", "devices": {"l": {"type": "load", "power": 5}}}}
PLAZA = {"buses": {"Plaza": {"kv": 0.4}}}
HEADER = "from,to,length (m),R (ohm/km),X (ohm/km),ampacity (A)\n"
CABLE = {"from": "Plaza", "to": "Río", "km": 0.35, "r_ohm_per_km": 0.64, "x_ohm_per_km": 0.09}
CABLE |= {"max_amperes": 140}
PLATE = {"from": "Red", "to": "Plaza", "kva": 75, "impedance_percent": 4, "load_loss_kw": 1.09}


@pytest.fixture
def read(tmp_path):
    def run(network=PLAZA, settings=None, **tables):
        for kind, content in tables.items():
            raw = content if isinstance(content, bytes) else content.encode()
            (tmp_path / f"{kind}.csv").write_bytes(raw)
        sources = {kind: {"file": f"{kind}.csv", **(settings or {})} for kind in tables}
        data = {"power_unit": "kW", "market": {"price_cap": 1}, "participants": OWNERS}
        return parse_scenario(data | {"network": network, "network_tables": sources}, tmp_path)

    return run


@pytest.fixture
def refused(read):
    def run(*args, **tables):
        with pytest.raises(ScenarioError) as caught:
            read(*args, **tables)
        return [str(fault) for fault in caught.value.faults]

    return run


def fields(parts):
    return [each.model_dump(exclude_defaults=True) for each in parts]


@pytest.mark.parametrize(
    "table",
    [
        HEADER + "Plaza,Río,350,0.64,0.09,140",
        "from,to,km,r_ohm_per_km,x_ohm_per_km,max_amperes\nPlaza,Río,0.35,0.64,0.09,140",
        "from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,max_i_ka\nPlaza,Río,.35,.64,.09,.14",
        "Red de baja\n\nNodo inicial;Nodo final;Calibre;Longitud [km];Resistencia a 50 °C (Ω/km);"
        "Reactancia (Ω/km);Corriente máx. (A)\n\nPlaza;Río;2/0;0,35;0,64;0,09;140\n;;\n",
        "De;A;L (m);R (mΩ/m);X (ohmios por km);Imáx (A)\nPlaza;Río;350;0,64;0,09;140".replace(
            "Ω", "ohm"
        ).encode("cp1252"),
        "Bus 1\tBus 2\tLength\tR1\tX1\tRating\n\t\tm\tohm/km\tohm/km\tA\n"
        "Plaza\tRío\t350\t0.64\t0.09\t140".encode("utf-16"),
        "From,To,Length,R (ohm/m),X (ohm/m),Ampacity\nPlaza,Río,350 m,0.00064,9e-5,140 A",
    ],
)
def test_lines_are_read_as_engineers_write_them(read, table):
    network = read(lines=table).network
    assert fields(network.lines) == [CABLE]
    assert list(network.buses) == ["Plaza", "Río"]


@pytest.mark.parametrize(
    ("table", "more"),
    [
        ("from,to,kva,impedance_percent,load_loss_kw\nRed,Plaza,75,4,1.09", {}),
        ("HV bus,LV bus,Sn (MVA),Z (pu),Pcu (W)\nRed,Plaza,0.075,0.04,1090", {}),
        (
            "Primario;Secundario;Potencia nominal (kVA);%Z;Pérdidas en carga (W);Relación (V);Tap\n"
            "Red;Plaza;75;4,0 %;1.090;13.200/420;-2,5%",
            {"from_kv": 13.2, "to_kv": 0.42, "tap_percent": -2.5},
        ),
        (
            "Desde,Hasta,kVA,Ucc (%),Pk (kW),kV primario,Tensión secundaria (V)\n"
            "Red,Plaza,75,4,1.09,13.2,400",
            {"from_kv": 13.2, "to_kv": 0.4},
        ),
    ],
)
def test_transformers_are_read_from_their_nameplates(read, table, more):
    buses = {"Red": {"kv": 13.2}, "Plaza": {"kv": 0.4}}
    assert fields(read({"buses": buses}, transformers=table).network.transformers) == [PLATE | more]


def test_one_workbook_holds_the_network_and_the_devices(tmp_path, xlsx):
    sheets = {
        "Equipos": [["Participante", "Tipo", "Bus", "Power"], ["Molino", "carga", 2, 20]],
        "Nodos": [["Nodo", "Tensión (V)", "Tipo"], ["Red", 13200, "Slack"], [1, 400, "PQ"], [2]],
        "Hoja1": [HEADER.strip().split(","), [], [1, 2, 350, 0.64, 0.09, 140]],
        "Hoja2": [["HV bus", "LV bus", "kVA", "Z (%)", "X/R", "Owner"], ["RED", 1, 75, 4, 2, "Us"]],
    }
    (tmp_path / "red.xlsx").write_bytes(xlsx(**sheets))
    book = {"file": "red.xlsx"}
    tables = dict.fromkeys(("buses", "lines", "transformers"), book)
    data = {"market": {"price_cap": 1}, "participant_tables": [book], "network_tables": tables}
    scenario = parse_scenario(data, tmp_path)
    network = scenario.network
    assert scenario.participants["Molino"].bus == "2"
    assert fields(network.buses.values()) == [{"kv": 13.2, "slack": True}, {"kv": 0.4}, {}]
    assert fields(network.lines) == [CABLE | {"from": "1", "to": "2"}]
    assert (network.transformers[0].from_, network.transformers[0].x_over_r) == ("Red", 2)


def test_rows_that_are_left_out_or_not_three_phase_are_noted(read):
    table = (
        "from,to,R (ohm),X (ohm),kV,Estado,Fases,Rating (MVA)\nRamal norte\n"
        "Plaza,Río,0.2,0.1,0.4,cerrado,1,0.05\nRío,Plaza,1,1,0.4,abierto,3,\nTotal,,1.2,1.1,,,,"
    )
    scenario = read({}, lines=table)
    ends = {"from": "Plaza", "to": "Río"}
    assert fields(scenario.network.lines) == [ends | {"r_ohm": 0.2, "x_ohm": 0.1, "max_power": 50}]
    assert scenario.network.buses["Río"].kv == 0.4
    for words in (
        "2 was left out as a remark",
        "4 was left out as out of",
        "5 was left out as a t",
    ):
        assert words in str(scenario.notes)
    assert "row 3 did not have three phases" in scenario.notes[-1]


def test_a_header_is_never_guessed_at_but_can_be_explained(read, refused):
    table = "from,to,Longitud,R (ohm/km),X (ohm/km),Tope,Color\nPlaza,Río,350,0.64,0.09,140,red"
    unit, unknown, _ = refused(lines=table)
    assert "lines.csv: cell C1 holds 'Longitud', which states no unit" in unit
    assert "cell F1 holds 'Tope', which is no column" in unknown
    columns = {"Longitud": "length (m)", "Tope": "max_amperes", "Color": "ignore"}
    assert fields(read(settings={"columns": columns}, lines=table).network.lines) == [CABLE]


def test_every_fault_names_its_file_and_cell(refused):
    rows = "Plaza,A,far,1,1,9\nPlaza,B,350,1,1,9\nPlaza,C,,1,1,9\nPlaza,D,1,-1,1,9\nPlaza,Z,1,1,1,9"
    buses = "bus,kV\nPlaza,0.4\nA,\nB,\nC,\nD,\nB,0.4\nTotal,0.8"
    found = "\n".join(refused(lines=HEADER.replace("(m)", "(km)") + rows, buses=buses))
    assert found.count("\n") == 5
    for words in (
        "lines.csv: cell C2, under 'length (km)', holds 'far'",
        "lines.csv, cell C3: 350 km is far too long",
        "If the whole column is in m, say so in its header",
        "lines.csv, row 4: this line has r_ohm_per_km and x_ohm_per_km, but lacks km",
        "lines.csv, cell D5: -1 is too small",
        "lines.csv, cell B6: there is no bus 'Z'",
        "buses.csv, row 7: the bus 'B' is already given in buses.csv, row 4",
    ):
        assert words in found


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"lines": HEADER + "Plaza,,350,1,1,9\nPlaza,Río,9,1,1,9"}, "cell B2 is empty"),
        ({"lines": HEADER + "plaza,Río,350,1,1,9"}, "differ only in case"),
        ({"lines": HEADER.replace(",", ";") + "Plaza;Río;1.200;1;1;9"}, "may be 1.2 or 1200"),
        ({"lines": HEADER + "Plaza,Río,350,0,64,0,09,140"}, "more cells than the header"),
        ({"lines": "from,to,length (yd)\nPlaza,Río,3"}, "whose unit is not one"),
        ({"lines": "1,2,3"}, "no row holds the headers"),
        ({"buses": "bus,kV\nPlaza,0.38"}, "is 0.38, but 0.4 in the scenario"),
        ({"buses": "bus,slack\nPlaza,perhaps"}, "neither yes nor no"),
    ],
)
def test_a_doubtful_table_is_refused_with_one_fault(refused, tables, words):
    (fault,) = refused(**tables)
    assert words in fault
