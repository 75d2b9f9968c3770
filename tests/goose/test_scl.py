from importlib.resources import files

import pytest

import goose
from goose import SclError, load_scl
from goose.scl_model import walk
from tests.goose import wire
from tests.goose.wire import FALSE, TRUE

STATION = """<?xml version="1.0" encoding="UTF-8"?>
<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B" release="4">
<Communication><SubNetwork><ConnectedAP iedName="R1">
  <GSE ldInst="LD" cbName="g">
    <Private><Address><P type="APPID">9999</P></Address></Private>
    <Address><P type="MAC-Address">01-0C-CD-01-00-01</P><P type="APPID">0010</P>
      <P type="VLAN-ID">010</P><P type="VLAN-PRIORITY">4</P></Address>
    <MinTime>4</MinTime><MaxTime>1000</MaxTime>
  </GSE>
</ConnectedAP></SubNetwork></Communication>
<IED name="R1"><AccessPoint><Server>
  <LDevice inst="LD"><LN0 lnClass="LLN0" inst="">
    <DataSet name="d">
      <FCDA ldInst="P" prefix="Ph" lnClass="PTOC" lnInst="1" doName="Op" daName="general" fc="ST"/>
      <FCDA ldInst="P" prefix="Ph" lnClass="PTOC" lnInst="1" doName="Op" fc="ST"/>
      <FCDA ldInst="LD" prefix="Ph" lnClass="PTOC" lnInst="1" doName="Op" daName="general" fc="ST"/>
    </DataSet>
    <DataSet name="m">
      <FCDA ldInst="P" prefix="Ph" lnClass="PTOC" lnInst="1" doName="A" fc="MX"/>
      <FCDA ldInst="P" prefix="Ph" lnClass="PTOC" lnInst="1" doName="A.phsA"
        daName="mag.f(1)" fc="MX"/>
    </DataSet>
    <DataSet name="s">
      <FCDA lnClass="TVTR" lnInst="1" doName="VolSv" daName="instMag.i" fc="MX"/>
      <FCDA lnClass="TVTR" lnInst="1" doName="VolSv" daName="q" fc="MX"/>
      <FCDA lnClass="TCTR" lnInst="1" doName="AmpSv" fc="MX"/>
    </DataSet>
    <GSEControl name="g" datSet="d" appID="g" confRev="1"/>
    <GSEControl name="old" type="GSSE" appID="x"/>
    <SampledValueControl name="s" datSet="s" smvID="MU01" confRev="1"
      smpRate="4800" smpMod="SmpPerSec"/>
    <GSEControl name="m" datSet="m" appID="m" confRev="1"/>
  </LN0><LN prefix="Ph" lnClass="PTOC" inst="1" lnType="T"/></LDevice>
  <LDevice inst="P" ldName="Bay1"><LN0 lnClass="LLN0" inst=""><GSEControl name="spare"/></LN0>
    <LN prefix="Ph" lnClass="PTOC" inst="1" lnType="T" desc="Stage 1">
      <DOI name="Op"><DAI name="d"><Val>Déclenchement</Val></DAI></DOI></LN>
  </LDevice>
</Server></AccessPoint></IED>
<IED name="R2"><AccessPoint><Server><LDevice inst="LD"><LN0><Inputs>
  <ExtRef iedName="R1" ldInst="P" srcLDInst="LD" srcCBName="g"/>
</Inputs></LN0></LDevice></Server></AccessPoint></IED>
<DataTypeTemplates>
  <LNodeType id="T"><DO name="Op" type="ACT"/><DO name="A" type="WYE"/></LNodeType>
  <DOType id="ACT"><DA name="general" bType="BOOLEAN" fc="ST"/><DA
    name="d" bType="VisString255" fc="DC"/>
    <DA name="dir" bType="Enum" type="Dir" fc="ST"/></DOType>
  <DOType id="WYE"><SDO name="phsA" type="MV"/><SDO name="status" type="ACT"/></DOType>
  <DOType id="MV"><DA name="mag" bType="Struct" type="AV" fc="MX"/></DOType>
  <DAType id="AV"><BDA name="f" bType="FLOAT32" count="2"/></DAType>
  <EnumType id="Dir"><EnumVal ord="1">forward</EnumVal>
    <EnumVal ord="2">backward</EnumVal></EnumType>
</DataTypeTemplates>
</SCL>"""


def frame(st=1, trip=FALSE, direction=1, **fields):
    data = [trip, wire.tlv(0xA2, trip + wire.number(0x85, direction)), FALSE]
    return wire.goose(st, **{"data": data, "app_id": 16, "tags": "81008010", **fields})


@pytest.fixture
def scl(save):
    return load_scl(save(STATION, "station.scd"))


def test_control_blocks_and_their_addresses(scl):
    assert scl.edition == "2.1"
    assert [block.reference for block in scl.goose] == [
        "R1LD/LLN0$GO$g",
        "R1LD/LLN0$GO$m",
        "Bay1/LLN0$GO$spare",
    ]
    block = scl.control_block("R1LD/LLN0.g")
    assert (block.dst, block.app_id, block.vlan_id, block.vlan_priority) == (
        "01:0c:cd:01:00:01",
        16,
        16,
        4,
    )
    assert (block.min_time_ms, block.max_time_ms, block.subscribers) == (4, 1000, ("R2",))


def test_members_follow_the_templates_and_the_functional_constraint(scl):
    found = [
        (m.name, m.type) for block in scl.goose for _, m in walk(block.members) if not m.children
    ]
    assert found == [
        ("Bay1/PhPTOC1.Op.general", "BOOLEAN"),
        ("Bay1/PhPTOC1.Op.general", "BOOLEAN"),
        ("Bay1/PhPTOC1.Op.dir", "Enum"),
        ("R1LD/PhPTOC1.Op.general", "BOOLEAN"),
        ("Bay1/PhPTOC1.A.phsA.mag.f(0)", "FLOAT32"),
        ("Bay1/PhPTOC1.A.phsA.mag.f(1)", "FLOAT32"),
        ("Bay1/PhPTOC1.A.phsA.mag.f(1)", "FLOAT32"),
    ]
    assert [block.members[0].description for block in scl.goose[:2]] == ["Déclenchement", "Stage 1"]
    assert "no type for 3 in data set s" in scl.warnings[0]


def test_changes_and_signals_have_names(read, scl):
    report = read(frame(), frame(2, TRUE, 2), scl=scl)
    assert report.streams[0].findings == ()
    assert str(report.changes[0].changed[-1]) == "Bay1/PhPTOC1.Op.dir: forward -> backward"
    assert report.signal(wire.NAME, "Bay1/PhPTOC1.Op.general").edges[0].frame_number == 2
    assert report.signal(wire.NAME, "PhPTOC1.Op.dir", asserted="forward").initial
    assert [f.message for f in report.findings] == ["R1LD/LLN0$GO$m is in the SCL, but silent"]
    with pytest.raises(goose.SignalError, match=r"ambiguous; write Bay1/.* or R1LD/"):
        report.signal(wire.NAME, "PhPTOC1.Op.general")
    with pytest.raises(goose.SignalError, match=r"did you mean 'PhPTOC1.Op.general'"):
        report.signal(wire.NAME, "PTOC1.Op.general")


@pytest.mark.parametrize(
    ("fields", "kind", "message", "named"),
    [
        ({"app_id": 10}, "scl_app_id", "0x000a on the wire, but 0x0010", True),
        ({"dst": "010ccd010002"}, "scl_mac", "00:02 on the wire", True),
        ({"tags": "8100800a"}, "scl_vlan", "10 on the wire, but 16", True),
        ({"tags": "81002010"}, "scl_vlan", "priority is 1", True),
        ({"tags": ""}, "scl_no_vlan_tag", "may have removed", True),
        ({"go_id": "h"}, "scl_go_id", "goID is h", True),
        ({"conf_rev": 2}, "scl_conf_rev", "2 on the wire, but 1", False),
        ({"dat_set": "R1LD/LLN0$e"}, "scl_dat_set", "datSet", False),
        ({"data": [TRUE]}, "scl_shape", "data set is 1 on the wire, but 3", False),
        ({"data": [TRUE] * 3}, "scl_shape", "member 1 (Bay1/PhPTOC1.Op) is boolean", False),
        ({"name": "R1LD/LLN0$GO$G"}, "scl_unexpected_stream", "mean 'R1LD/LLN0$GO$g'", False),
    ],
)
def test_the_wire_against_the_scl(read, scl, fields, kind, message, named):
    (stream,) = read(frame(**fields), scl=scl).streams
    (finding,) = stream.findings
    assert (finding.kind, bool(stream.members)) == (kind, named)
    assert message in finding.message


def test_a_stale_scl_names_no_signal(read, scl):
    with pytest.raises(goose.SignalError, match="confRev is 2 on the wire"):
        read(frame(conf_rev=2), scl=scl).signal(wire.NAME, "PhPTOC1.Op.dir")


def test_scl_tells_the_channels_and_rate_of_sampled_values(save, scl):
    path = save(wire.pcap(wire.timed([wire.sv(wire.asdu(0, (1000, 1000)))])))
    stream = goose.read_sampled_values(path, scl).stream()
    assert stream.sample_rate_hz == 4800
    assert [(c.name, c.unit, c.values[0]) for c in stream.channels] == [
        ("R1LD/TVTR1", "V", 10),
        ("R1LD/TCTR1", "A", 1),
    ]


@pytest.mark.parametrize(
    "content",
    [
        STATION.encode("utf-8-sig"),
        STATION.encode("utf-16"),
        STATION.encode("cp1252"),
        STATION.encode().replace(b"<Private>", b"<Private>\xe9"),
        STATION.replace("UTF-8", "UTF-16").encode(),
        STATION.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
        ("\r\n" + STATION.replace("\n", "\r\n")).encode(),
        STATION.replace(' xmlns="http://www.iec.ch/61850/2003/SCL"', "").encode(),
    ],
    ids=range(8),
)
def test_a_file_as_editors_save_it(save, scl, content):
    assert load_scl(save(content)).goose == scl.goose


def test_entities_are_never_resolved(save):
    secret = save("secret", "secret.txt")
    doctype = f'<!DOCTYPE SCL [<!ENTITY e SYSTEM "{secret.as_uri()}">]><SCL '
    text = STATION.replace("<SCL ", doctype).replace("Déclenchement", "&e;")
    assert load_scl(save(text)).goose[0].members[0].description == "Stage 1"


def with_laughs():
    entities = "".join(f'<!ENTITY e{n} "{f"&e{n - 1};" * 10}">' for n in range(1, 10))
    return f'<!DOCTYPE SCL [<!ENTITY e0 "ha">{entities}]><SCL version="&e9;"/>'


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (STATION[:900], "not well-formed XML .*line [0-9]+"),
        ("<html/>", "not <SCL>"),
        (wire.pcap([]), "not well-formed"),
        (with_laughs(), "not well-formed"),
        (
            STATION.replace('bType="FLOAT32" count="2"', 'bType="Struct" type="AV"'),
            "contains itself",
        ),
        (STATION.replace('count="2"', 'count="999999999"'), "over 1,000,000"),
    ],
    ids=range(7),
)
def test_a_file_that_cannot_be_used(save, content, cause):
    with pytest.raises(SclError, match=f"a.scd: .*{cause}"):
        load_scl(save(content, "a.scd"))


def test_the_examples_station_file_is_complete():
    assert load_scl(files("lab_configs") / "pcap_regression/station.scd").warnings == ()
