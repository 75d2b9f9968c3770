"""Reading SCL files (SCD, CID, ICD, IID, SSD) of Editions 1 to 2.1."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from goose.errors import SclError
from goose.scl_members import (
    Element,
    Node,
    Templates,
    attribute,
    children,
    descend,
    device_name,
    finite_number,
    node_name,
    whole_number,
)
from goose.scl_model import ControlBlock, Member, Scl, walk

MAX_SCL_BYTES = 2**29
_DEVICES = "AccessPoint/Server/LDevice"
_ENCODING_MARKS = {
    b"\xff\xfe": "utf-16",
    b"\xfe\xff": "utf-16",
    b"<\0": "utf-16-le",
    b"\0<": "utf-16-be",
}
_NOT_UTF8 = re.compile("[\udc80-\udcff]+")
_DECLARATION = re.compile(r"\A[\s\ufeff]*(<\?xml[^>]*\?>)?")


def load_scl(path: str | os.PathLike[str]) -> Scl:
    """Read the control blocks of an SCL file, or raise `SclError`.

    The file need not be valid against the schema. Entities are never resolved.
    """
    path = Path(path)
    try:
        root = _parse(path)
        station = _Station(root)
        goose = tuple(station.control_blocks("GSEControl"))
        sampled_values = tuple(station.control_blocks("SampledValueControl"))
    except SclError as error:
        raise SclError(f"{path}: {error}") from error
    edition = "1" if attribute(root, "version") in ("", "2003") else "2"
    if edition == "2" and (whole_number(attribute(root, "release")) or 0) >= 4:
        edition = "2.1"
    return Scl(path, edition, goose, sampled_values, tuple(station.warnings))


def _parse(path: Path) -> Element:
    from lxml import etree

    try:
        if path.stat().st_size > MAX_SCL_BYTES:
            raise SclError(f"larger than {MAX_SCL_BYTES >> 20} MiB; export fewer IEDs")
        raw = path.read_bytes()
    except OSError as error:
        raise SclError(f"cannot be read ({error.strerror}); check the path") from error
    if not raw.strip():
        raise SclError("the file is empty; export it again")
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, load_dtd=False, remove_comments=True
    )
    try:
        root = etree.fromstring(raw, parser)
    except etree.XMLSyntaxError:
        try:
            root = etree.fromstring(_as_utf8(raw), parser)
        except etree.XMLSyntaxError as error:
            raise SclError(
                f"not well-formed XML ({error.msg}); give an SCD, CID or ICD file as exported"
            ) from error
    if (name := etree.QName(root).localname) != "SCL":
        raise SclError(f"its root is <{name}>, not <SCL>; give an SCD, CID or ICD file")
    return root


def _as_utf8(raw: bytes) -> bytes:
    """A file that an editor saved in another encoding than the one that it declares."""
    if encoding := _ENCODING_MARKS.get(raw[:2]):
        text = raw.decode(encoding, errors="replace")
    else:
        text = _NOT_UTF8.sub(
            lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
            raw.decode(errors="surrogateescape"),
        )
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text, count=1)
    return text.rstrip("\x1a\0").encode()


class _Station:
    def __init__(self, root: Element) -> None:
        self.warnings: list[str] = []
        self._root = root
        self._templates = Templates(root)
        self._addresses = {
            (attribute(point, "iedName"), attribute(at, "ldInst"), attribute(at, "cbName")): at
            for point in descend(root, "Communication/SubNetwork/ConnectedAP")
            for at in children(point, "GSE", "SMV")
        }
        self._subscribers: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for ied in children(root, "IED"):
            for link in descend(ied, f"{_DEVICES}/*/Inputs/ExtRef"):
                device = attribute(link, "srcLDInst") or attribute(link, "ldInst")
                key = (attribute(link, "iedName"), device, attribute(link, "srcCBName"))
                self._subscribers[key].append(attribute(ied, "name"))

    def control_blocks(self, kind: str) -> Iterator[ControlBlock]:
        for ied in children(self._root, "IED"):
            nodes = {
                (attribute(device, "inst"), node_name(node)): Node(device_name(ied, device), node)
                for device in descend(ied, _DEVICES)
                for node in children(device, "LN0", "LN")
            }
            for device in descend(ied, _DEVICES):
                for control in descend(device, f"LN0/{kind}"):
                    if attribute(control, "type") != "GSSE":
                        members = self._members(ied, device, control, nodes)
                        yield self._control_block(ied, device, control, members)

    def _members(
        self, ied: Element, device: Element, control: Element, nodes: dict[tuple[str, str], Node]
    ) -> tuple[Member, ...]:
        name = attribute(control, "datSet")
        data_sets = {attribute(found, "name"): found for found in descend(device, "LN0/DataSet")}
        if name not in data_sets:
            if name:
                self.warnings.append(f"line {control.sourceline}: there is no data set {name}")
            return ()
        members = []
        for fcda in children(data_sets[name], "FCDA"):
            instance = attribute(fcda, "ldInst") or attribute(device, "inst")
            node = nodes.get((instance, node_name(fcda, "lnInst")))
            usual_name = attribute(ied, "name") + instance
            member = self._templates.member(fcda, node, usual_name)
            members.append(self._templates.scaled(member, fcda, node) if node else member)
        if untyped := [member.name for _, member in walk(tuple(members)) if not member.type]:
            self.warnings.append(
                f"line {data_sets[name].sourceline}: the templates give no type for "
                f"{len(untyped)} in data set {name}, such as {untyped[0]}"
            )
        return tuple(members)

    def _control_block(
        self, ied: Element, device: Element, control: Element, members: tuple[Member, ...]
    ) -> ControlBlock:
        key = (attribute(ied, "name"), attribute(device, "inst"), attribute(control, "name"))
        node = f"{device_name(ied, device)}/LLN0"
        is_goose = str(control.tag).endswith("GSEControl")
        data_set = attribute(control, "datSet")
        place = self._addresses.get(key)
        address = {
            attribute(part, "type"): (part.text or "").strip()
            for part in (() if place is None else descend(place, "Address/P"))
        }
        named = [(ied_name.text or "").strip() for ied_name in children(control, "IEDName")]
        return ControlBlock(
            reference=f"{node}${'GO' if is_goose else 'MS'}${key[2]}",
            ied=key[0],
            description=attribute(control, "desc"),
            stream_id=attribute(control, "appID" if is_goose else "smvID") or None,
            dat_set=f"{node}${data_set}" if data_set else None,
            conf_rev=whole_number(attribute(control, "confRev")),
            dst=address.get("MAC-Address", "").lower().replace("-", ":") or None,
            app_id=whole_number(address.get("APPID", ""), 16),
            vlan_id=whole_number(address.get("VLAN-ID", ""), 16),
            vlan_priority=whole_number(address.get("VLAN-PRIORITY", "")),
            min_time_ms=_duration_ms(place, "MinTime"),
            max_time_ms=_duration_ms(place, "MaxTime"),
            fixed_length=attribute(control, "fixedOffs") in ("true", "1"),
            smp_rate=whole_number(attribute(control, "smpRate")),
            smp_mod=attribute(control, "smpMod") or "SmpPerPeriod",
            subscribers=tuple(sorted({*named, *self._subscribers[key]} - {""})),
            members=members,
        )


def _duration_ms(place: "Element | None", name: str) -> float | None:
    for duration in () if place is None else children(place, name):
        return finite_number(duration.text)
    return None
