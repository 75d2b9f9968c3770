<?xml version="1.0" encoding="UTF-8"?>
<!-- Only what the example needs; a real station file holds much more. -->
<SCL xmlns="http://www.iec.ch/61850/2003/SCL" version="2007" revision="B">
  <Header id="pcap_regression"/>
  <Communication>
    <SubNetwork name="StationBus">
      <ConnectedAP iedName="FEEDER" apName="AP1">
        <GSE ldInst="PROT" cbName="gcb01">
          <Address>
            <P type="MAC-Address">01-0C-CD-01-00-01</P>
            <P type="APPID">0001</P>
            <P type="VLAN-ID">00A</P>
            <P type="VLAN-PRIORITY">4</P>
          </Address>
          <MinTime unit="s" multiplier="m">4</MinTime>
          <MaxTime unit="s" multiplier="m">1000</MaxTime>
        </GSE>
      </ConnectedAP>
      <ConnectedAP iedName="INCOMER" apName="AP1">
        <GSE ldInst="PROT" cbName="gcb01">
          <Address>
            <P type="MAC-Address">01-0C-CD-01-00-02</P>
            <P type="APPID">0002</P>
            <P type="VLAN-ID">00A</P>
            <P type="VLAN-PRIORITY">4</P>
          </Address>
          <MinTime unit="s" multiplier="m">4</MinTime>
          <MaxTime unit="s" multiplier="m">1000</MaxTime>
        </GSE>
      </ConnectedAP>
    </SubNetwork>
  </Communication>
  <IED name="FEEDER">
    <AccessPoint name="AP1">
      <Server>
        <LDevice inst="PROT">
          <LN0 lnClass="LLN0" inst="" lnType="LLN0">
            <DataSet name="status">
              <FCDA ldInst="PROT" lnClass="PTOC" lnInst="1" doName="Str" daName="general" fc="ST"/>
              <FCDA ldInst="PROT" lnClass="PTOC" lnInst="1" doName="Op" daName="general" fc="ST"/>
              <FCDA ldInst="PROT" lnClass="XCBR" lnInst="1" doName="Pos" fc="ST"/>
            </DataSet>
            <GSEControl name="gcb01" datSet="status" appID="FEEDER" confRev="1">
              <IEDName>INCOMER</IEDName>
            </GSEControl>
          </LN0>
          <LN lnClass="PTOC" inst="1" lnType="PTOC" desc="Overcurrent"/>
          <LN lnClass="XCBR" inst="1" lnType="XCBR" desc="Feeder breaker"/>
        </LDevice>
      </Server>
    </AccessPoint>
  </IED>
  <IED name="INCOMER">
    <AccessPoint name="AP1">
      <Server>
        <LDevice inst="PROT">
          <LN0 lnClass="LLN0" inst="" lnType="LLN0">
            <DataSet name="status">
              <FCDA ldInst="PROT" lnClass="PTOC" lnInst="1" doName="Blk" daName="stVal" fc="ST"/>
              <FCDA ldInst="PROT" lnClass="PTOC" lnInst="1" doName="Op" daName="general" fc="ST"/>
            </DataSet>
            <GSEControl name="gcb01" datSet="status" appID="INCOMER" confRev="1"/>
          </LN0>
          <LN lnClass="PTOC" inst="1" lnType="PTOC" desc="Overcurrent"/>
        </LDevice>
      </Server>
    </AccessPoint>
  </IED>
  <DataTypeTemplates>
    <LNodeType id="LLN0" lnClass="LLN0"/>
    <LNodeType id="PTOC" lnClass="PTOC">
      <DO name="Str" type="ACD"/>
      <DO name="Op" type="ACT"/>
      <DO name="Blk" type="SPS"/>
    </LNodeType>
    <LNodeType id="XCBR" lnClass="XCBR">
      <DO name="Pos" type="DPC"/>
    </LNodeType>
    <DOType id="ACD" cdc="ACD">
      <DA name="general" bType="BOOLEAN" fc="ST"/>
    </DOType>
    <DOType id="ACT" cdc="ACT">
      <DA name="general" bType="BOOLEAN" fc="ST"/>
    </DOType>
    <DOType id="SPS" cdc="SPS">
      <DA name="stVal" bType="BOOLEAN" fc="ST"/>
    </DOType>
    <DOType id="DPC" cdc="DPC">
      <DA name="stVal" bType="Dbpos" fc="ST"/>
      <DA name="q" bType="Quality" fc="ST"/>
    </DOType>
  </DataTypeTemplates>
</SCL>
