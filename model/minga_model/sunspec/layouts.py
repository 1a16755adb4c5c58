"""Where the points that Minga uses lie in their SunSpec models.

The names, offsets and types are facts of the SunSpec Alliance's specification. A test compares each
with the official definitions, which are too large for every agent to load.
"""

from minga_model.sunspec.points import Layout, Point

MARKER = (0x5375, 0x6E53)
"""The letters SunS, with which a map begins."""
END = 0xFFFF
"""The id that ends a map."""
BASES = (40000, 0, 50000)

COMMON = Layout(
    66,
    {
        "Mn": Point(2, "string", size=16),
        "Md": Point(18, "string", size=16),
        "Opt": Point(34, "string", size=8),
        "Vr": Point(42, "string", size=8),
        "SN": Point(50, "string", size=16),
        "DA": Point(66, "uint16"),
    },
)
INVERTER = Layout(
    50,
    {
        "W": Point(14, "int16", "W_SF"),
        "W_SF": Point(15, "sunssf"),
        "Hz": Point(16, "uint16", "Hz_SF"),
        "Hz_SF": Point(17, "sunssf"),
        "WH": Point(24, "acc32", "WH_SF"),
        "WH_SF": Point(26, "sunssf"),
        "St": Point(38, "enum16"),
    },
)
FLOAT_INVERTER = Layout(
    60,
    {
        "W": Point(22, "float32"),
        "Hz": Point(24, "float32"),
        "WH": Point(32, "float32"),
        "St": Point(48, "enum16"),
    },
)
METER = Layout(
    105,
    {
        "Hz": Point(16, "int16", "Hz_SF"),
        "Hz_SF": Point(17, "sunssf"),
        "W": Point(18, "int16", "W_SF"),
        "W_SF": Point(22, "sunssf"),
        "TotWhExp": Point(38, "acc32", "TotWh_SF"),
        "TotWhImp": Point(46, "acc32", "TotWh_SF"),
        "TotWh_SF": Point(54, "sunssf"),
    },
)
FLOAT_METER = Layout(
    124,
    {
        "Hz": Point(26, "float32"),
        "W": Point(28, "float32"),
        "TotWhExp": Point(60, "float32"),
        "TotWhImp": Point(68, "float32"),
    },
)
NAMEPLATE = Layout(
    26,
    {
        "DERTyp": Point(2, "enum16"),
        "WRtg": Point(3, "uint16", "WRtg_SF"),
        "WRtg_SF": Point(4, "sunssf"),
        "WHRtg": Point(19, "uint16", "WHRtg_SF"),
        "WHRtg_SF": Point(20, "sunssf"),
        "MaxChaRte": Point(23, "uint16", "MaxChaRte_SF"),
        "MaxChaRte_SF": Point(24, "sunssf"),
        "MaxDisChaRte": Point(25, "uint16", "MaxDisChaRte_SF"),
        "MaxDisChaRte_SF": Point(26, "sunssf"),
    },
)
SETTINGS = Layout(
    30,
    {
        "WMax": Point(2, "uint16", "WMax_SF"),
        "ECPNomHz": Point(20, "uint16", "ECPNomHz_SF"),
        "WMax_SF": Point(22, "sunssf"),
        "ECPNomHz_SF": Point(31, "sunssf"),
    },
)
CONTROLS = Layout(
    24,
    {
        "Conn_WinTms": Point(2, "uint16"),
        "Conn_RvrtTms": Point(3, "uint16"),
        "Conn": Point(4, "enum16"),
        "WMaxLimPct": Point(5, "uint16", "WMaxLimPct_SF"),
        "WMaxLimPct_WinTms": Point(6, "uint16"),
        "WMaxLimPct_RvrtTms": Point(7, "uint16"),
        "WMaxLimPct_RmpTms": Point(8, "uint16"),
        "WMaxLim_Ena": Point(9, "enum16"),
        "WMaxLimPct_SF": Point(23, "sunssf"),
    },
)
STORAGE = Layout(
    24,
    {
        "WChaMax": Point(2, "uint16", "WChaMax_SF"),
        "StorCtl_Mod": Point(5, "bitfield16"),
        "ChaState": Point(8, "uint16", "ChaState_SF"),
        "ChaSt": Point(11, "enum16"),
        "OutWRte": Point(12, "int16", "InOutWRte_SF"),
        "InWRte": Point(13, "int16", "InOutWRte_SF"),
        "InOutWRte_WinTms": Point(14, "uint16"),
        "InOutWRte_RvrtTms": Point(15, "uint16"),
        "InOutWRte_RmpTms": Point(16, "uint16"),
        "ChaGriSet": Point(17, "enum16"),
        "WChaMax_SF": Point(18, "sunssf"),
        "ChaState_SF": Point(22, "sunssf"),
        "InOutWRte_SF": Point(25, "sunssf"),
    },
)
FREQUENCY_WATT = Layout(
    10,
    {
        "ActCrv": Point(2, "uint16"),
        "ModEna": Point(3, "bitfield16"),
        "WinTms": Point(4, "uint16"),
        "RvrtTms": Point(5, "uint16"),
        "RmpTms": Point(6, "uint16"),
        "NCrv": Point(7, "uint16"),
        "NPt": Point(8, "uint16"),
        "Hz_SF": Point(9, "sunssf"),
        "W_SF": Point(10, "sunssf"),
    },
    group_length=58,
    group={
        "ActPt": Point(0, "uint16"),
        "Hz1": Point(1, "uint16", "Hz_SF"),
        "W1": Point(2, "int16", "W_SF"),
        "Hz2": Point(3, "uint16", "Hz_SF"),
        "W2": Point(4, "int16", "W_SF"),
        "Hz3": Point(5, "uint16", "Hz_SF"),
        "W3": Point(6, "int16", "W_SF"),
        "Hz4": Point(7, "uint16", "Hz_SF"),
        "W4": Point(8, "int16", "W_SF"),
        "RmpPT1Tms": Point(49, "uint16"),
        "SnptW": Point(53, "bitfield16"),
        "WRef": Point(54, "uint16", "W_SF"),
        "ReadOnly": Point(57, "enum16"),
    },
)
DER_MEASUREMENT = Layout(
    153,
    {
        "ACType": Point(2, "enum16"),
        "St": Point(3, "enum16"),
        "InvSt": Point(4, "enum16"),
        "ConnSt": Point(5, "enum16"),
        "Alrm": Point(6, "bitfield32"),
        "W": Point(10, "int16", "W_SF"),
        "Hz": Point(17, "uint32", "Hz_SF"),
        "Hz_SF": Point(115, "sunssf"),
        "W_SF": Point(116, "sunssf"),
    },
)
DER_CAPACITY = Layout(
    50,
    {
        "WMaxRtg": Point(2, "uint16", "W_SF"),
        "WChaRteMaxRtg": Point(10, "uint16", "W_SF"),
        "WDisChaRteMaxRtg": Point(11, "uint16", "W_SF"),
        "WMax": Point(26, "uint16", "W_SF"),
        "WChaRteMax": Point(34, "uint16", "W_SF"),
        "WDisChaRteMax": Point(35, "uint16", "W_SF"),
        "W_SF": Point(45, "sunssf"),
    },
)
DER_CONTROLS = Layout(
    65,
    {
        "WMaxLimPctEna": Point(14, "enum16"),
        "WMaxLimPct": Point(15, "uint16", "WMaxLimPct_SF"),
        "WMaxLimPctRvrt": Point(16, "uint16", "WMaxLimPct_SF"),
        "WMaxLimPctEnaRvrt": Point(17, "enum16"),
        "WMaxLimPctRvrtTms": Point(18, "uint32"),
        "WMaxLimPctRvrtRem": Point(20, "uint32"),
        "WSetEna": Point(22, "enum16"),
        "WSetMod": Point(23, "enum16"),
        "WSet": Point(24, "int32", "WSet_SF"),
        "WSetRvrt": Point(26, "int32", "WSet_SF"),
        "WSetPct": Point(28, "int16", "WSetPct_SF"),
        "WSetPctRvrt": Point(29, "int16", "WSetPct_SF"),
        "WSetEnaRvrt": Point(30, "enum16"),
        "WSetRvrtTms": Point(31, "uint32"),
        "WSetRvrtRem": Point(33, "uint32"),
        "WMaxLimPct_SF": Point(54, "sunssf"),
        "WSet_SF": Point(55, "sunssf"),
        "WSetPct_SF": Point(56, "sunssf"),
    },
)
DER_DROOP = Layout(
    12,
    {
        "Ena": Point(2, "enum16"),
        "AdptCtlReq": Point(3, "uint16"),
        "AdptCtlRslt": Point(4, "enum16"),
        "NCtl": Point(5, "uint16"),
        "RvrtTms": Point(6, "uint32"),
        "RvrtRem": Point(8, "uint32"),
        "RvrtCtl": Point(10, "uint16"),
        "Db_SF": Point(11, "sunssf"),
        "K_SF": Point(12, "sunssf"),
        "RspTms_SF": Point(13, "sunssf"),
    },
    group_length=10,
    group={
        "DbOf": Point(0, "uint32", "Db_SF"),
        "DbUf": Point(2, "uint32", "Db_SF"),
        "KOf": Point(4, "uint16", "K_SF"),
        "KUf": Point(5, "uint16", "K_SF"),
        "RspTms": Point(6, "uint32", "RspTms_SF"),
        "PMin": Point(8, "int16"),
        "ReadOnly": Point(9, "enum16"),
    },
)
DER_STORAGE = Layout(
    7,
    {
        "WHRtg": Point(2, "uint16", "WH_SF"),
        "WHAvail": Point(3, "uint16", "WH_SF"),
        "SoC": Point(4, "uint16", "Pct_SF"),
        "WH_SF": Point(7, "sunssf"),
        "Pct_SF": Point(8, "sunssf"),
    },
)
DER_OPERATION = Layout(
    7,
    {
        "LocRemCtl": Point(2, "enum16"),
        "AlarmReset": Point(7, "uint16"),
        "OpCtl": Point(8, "enum16"),
    },
)
BATTERY = Layout(
    62,
    {
        "WHRtg": Point(3, "uint16", "WHRtg_SF"),
        "WChaRteMax": Point(4, "uint16", "WChaDisChaMax_SF"),
        "WDisChaRteMax": Point(5, "uint16", "WChaDisChaMax_SF"),
        "SoC": Point(11, "uint16", "SoC_SF"),
        "LocRemCtl": Point(17, "enum16"),
        "State": Point(22, "enum16"),
        "W": Point(47, "int16", "W_SF"),
        "WHRtg_SF": Point(53, "sunssf"),
        "WChaDisChaMax_SF": Point(54, "sunssf"),
        "SoC_SF": Point(56, "sunssf"),
        "W_SF": Point(63, "sunssf"),
    },
)

LAYOUTS: dict[int, Layout] = {
    1: COMMON,
    **dict.fromkeys((101, 102, 103), INVERTER),
    **dict.fromkeys((111, 112, 113), FLOAT_INVERTER),
    **dict.fromkeys((201, 202, 203, 204), METER),
    **dict.fromkeys((211, 212, 213, 214), FLOAT_METER),
    120: NAMEPLATE,
    121: SETTINGS,
    123: CONTROLS,
    124: STORAGE,
    134: FREQUENCY_WATT,
    701: DER_MEASUREMENT,
    702: DER_CAPACITY,
    704: DER_CONTROLS,
    711: DER_DROOP,
    713: DER_STORAGE,
    715: DER_OPERATION,
    802: BATTERY,
}
