"""Made-up reports, in JMA's XML."""

from xml.sax.saxutils import escape

TITLES = {"VXSE51": "震度速報", "VXSE52": "震源に関する情報", "VXSE53": "震源・震度に関する情報"}
UNREPORTED = "震度５弱以上未入電"
# The municipality, its code, the station and its class. The names are of no real meter.
STATIONS = (
    ("益城町", "4344300", "益城町見本＊", "7"),
    ("西原村", "4343200", "西原村見本＊", UNREPORTED),
    ("熊本東区", "4310200", "熊本東区見本", "6+"),
    ("宇土市", "4321100", "宇土市見本＊", "6-"),
    ("菊池市", "4321000", "菊池市見本", "5+"),
    ("八代市", "4320200", "八代市見本", "5-"),
    ("天草市", "4321500", "天草市見本", "4"),
)


def telegram(
    kind="VXSE53",
    issued="03:05:00",
    serial=1,
    event_id="20300101030010",
    minute="03:00",
    status="通常",
    cancels=False,
    stations=STATIONS,
    highest="7",
    prefecture="熊本県",
):
    cities = "".join(
        f"<City><Name>{city}</Name><Code>{code}</Code><IntensityStation><Name>{escape(name)}</Name>"
        f"<Code>{code[:5]}9{index}</Code><Int>{label}</Int></IntensityStation></City>"
        for index, (city, code, name, label) in enumerate(stations if kind == "VXSE53" else ())
    )
    time = f"2030-01-01T{minute}:00+09:00"
    earthquake = (
        f"<Earthquake><OriginTime>{time}</OriginTime><ArrivalTime>{time}</ArrivalTime><Hypocenter><Area>"
        "<Name>熊本県熊本地方</Name><eb:Coordinate>+32.8+130.8-10000/</eb:Coordinate></Area></Hypocenter>"
        "<eb:Magnitude>7.0</eb:Magnitude></Earthquake>"
    )
    intensity = (
        f"<Intensity><Observation><Pref><Name>{prefecture}</Name><MaxInt>{highest}</MaxInt><Area>"
        f"<Name>{prefecture}熊本</Name><MaxInt>{highest}</MaxInt>{cities}</Area></Pref></Observation></Intensity>"
    )
    body = (
        "<Text>取り消します。</Text>"
        if cancels
        else earthquake * (kind != "VXSE51") + intensity * (kind != "VXSE52")
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<Report xmlns="http://xml.kishou.go.jp/jmaxml1/" xmlns:eb="http://xml.kishou.go.jp/jmaxml1/elementBasis1/">
<Control><Title>{TITLES[kind]}</Title><DateTime>2030-01-01T{issued}+09:00</DateTime><Status>{status}</Status></Control>
<Head><TargetDateTime>{time}</TargetDateTime><EventID>{event_id}</EventID>
<InfoType>{"取消" if cancels else "発表"}</InfoType><Serial>{serial if kind == "VXSE53" else ""}</Serial></Head>
<Body>{body}</Body>
</Report>"""
