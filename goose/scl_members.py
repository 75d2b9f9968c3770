"""From the FCDAs of a data set, through the type templates, to named and typed members."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

from goose.errors import SclError
from goose.scl_model import Member
from goose.values import MAX_NESTING

if TYPE_CHECKING:
    from lxml.etree import _Element

Element: TypeAlias = "_Element"

MAX_MEMBERS = 1_000_000
_TEMPLATE_KINDS = {"DO": "DOType", "SDO": "DOType", "DA": "DAType", "BDA": "DAType"}


def children(parent: Element, *names: str) -> Iterator[Element]:
    """The direct children of these names, in any namespace or none."""
    return parent.iterchildren(*(f"{{*}}{name}" for name in names))


def descend(parent: Element, path: str) -> Iterator[Element]:
    """The elements at the end of `path`. It names each step, so it never enters `Private`."""
    return parent.iterfind("/".join(f"{{*}}{name}" for name in path.split("/")))


def attribute(element: Element, name: str) -> str:
    return element.get(name, "").strip()


def whole_number(text: str, base: int = 10) -> int | None:
    try:
        number = int(text, base)
    except ValueError:
        return None
    return number if number.bit_length() < 64 else None


def finite_number(text: str | None) -> float | None:
    try:
        value = float(text or "")
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def device_name(ied: Element, device: Element) -> str:
    return attribute(device, "ldName") or attribute(ied, "name") + attribute(device, "inst")


def node_name(element: Element, instance: str = "inst") -> str:
    return "".join(attribute(element, part) for part in ("prefix", "lnClass", instance))


def _kind(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


@dataclass(frozen=True)
class Node:
    """A logical node, and the name of its logical device."""

    device: str
    element: "_Element"


class Templates:
    """The type templates of one file."""

    def __init__(self, root: Element) -> None:
        self._types = {
            (kind, attribute(template, "id")): template
            for kind in ("LNodeType", "DOType", "DAType", "EnumType")
            for template in descend(root, f"DataTypeTemplates/{kind}")
        }
        self._enums: dict[str, dict[int, str]] = {}
        self._budget = MAX_MEMBERS

    def member(self, fcda: Element, node: Node | None, device: str) -> Member:
        """The member that `fcda` names; its type is empty if the templates do not lead to it."""
        steps = [s for key in ("doName", "daName") for s in attribute(fcda, key).split(".") if s]
        device = node.device if node else device
        name = ".".join([f"{device}/{node_name(fcda, 'lnInst')}", *steps])
        fc = attribute(fcda, "fc")
        if node is None:
            return Member(name, fc)
        member = Member(name, fc, description=_description(fcda, node.element, steps))
        template = self._types.get(("LNodeType", attribute(node.element, "lnType")))
        part, index = None, None
        for step in steps:
            step_name, index = _split(step)
            part = _named(template, step_name, *_TEMPLATE_KINDS)
            if part is None:
                return member
            template = self._template_of(part)
        if part is None:
            return self._structure(member, template, MAX_NESTING)
        return self._expand(member, part, MAX_NESTING, one_item=index is not None)

    def scaled(self, member: Member, fcda: Element, node: Node) -> Member:
        """`member` with the scaling of its data object, if the file gives one."""
        steps = [*attribute(fcda, "doName").split("."), "sVC"]
        return replace(
            member,
            scale_factor=self._number(node.element, [*steps, "scaleFactor"]),
            offset=self._number(node.element, [*steps, "offset"]),
        )

    def _number(self, node: Element, steps: list[str]) -> float | None:
        """An attribute's configured value: that of the instance, or else of its type."""
        instance: _Element | None = node
        template, part = self._types.get(("LNodeType", attribute(node, "lnType"))), None
        for step in steps:
            instance = _named(instance, step, "DOI", "SDI", "DAI")
            part = _named(template, step, *_TEMPLATE_KINDS)
            template = None if part is None else self._template_of(part)
        values = (v for held in (instance, part) if held is not None for v in children(held, "Val"))
        return next((finite_number(value.text) for value in values), None)

    def _template_of(self, part: Element) -> "_Element | None":
        return self._types.get((_TEMPLATE_KINDS[_kind(part)], attribute(part, "type")))

    def _expand(self, member: Member, part: Element, depth_left: int, one_item: bool) -> Member:
        self._budget -= 1
        if not depth_left:
            raise SclError(
                f"line {part.sourceline}: types nest more than {MAX_NESTING} deep; "
                "check for a type that contains itself"
            )
        count = 0 if one_item else whole_number(attribute(part, "count") or "0")
        if count is None:  # It names another attribute, whose value only the device knows.
            return member
        if self._budget < count:
            raise SclError(
                f"line {part.sourceline}: the data sets expand to over {MAX_MEMBERS:,} values; "
                "check the array sizes, or export fewer IEDs"
            )
        if count > 0:
            items = (replace(member, name=f"{member.name}({i})") for i in range(count))
            expanded = tuple(self._expand(item, part, depth_left - 1, True) for item in items)
            return replace(member, type="Array", children=expanded)
        basic_type = attribute(part, "bType")
        if basic_type in ("", "Struct"):
            return self._structure(member, self._template_of(part), depth_left)
        enum = self._enum(attribute(part, "type")) if basic_type == "Enum" else {}
        return replace(member, type=basic_type, enum=enum)

    def _structure(self, member: Member, template: "_Element | None", depth_left: int) -> Member:
        if template is None:
            return member
        parts = []
        for part in children(template, *_TEMPLATE_KINDS):
            kind = _kind(part)
            if kind == "DA" and attribute(part, "fc") != member.fc:
                continue
            named = replace(member, name=f"{member.name}.{attribute(part, 'name')}")
            expanded = self._expand(named, part, depth_left - 1, one_item=False)
            if kind in ("DA", "BDA") or not _is_hollow(expanded):
                parts.append(expanded)
        return replace(member, type="Struct", children=tuple(parts))

    def _enum(self, type_id: str) -> dict[int, str]:
        if type_id not in self._enums:
            template = self._types.get(("EnumType", type_id))
            self._enums[type_id] = {
                number: (value.text or "").strip() or str(number)
                for value in (() if template is None else children(template, "EnumVal"))
                if (number := whole_number(attribute(value, "ord"))) is not None
            }
        return self._enums[type_id]


def _named(parent: "_Element | None", name: str, *kinds: str) -> "_Element | None":
    parts = () if parent is None else children(parent, *kinds)
    return next((part for part in parts if attribute(part, "name") == name), None)


def _split(step: str) -> tuple[str, str | None]:
    """`har(3)` as its name and index."""
    name, bracket, index = step.partition("(")
    return name, index if bracket else None


def _is_hollow(member: Member) -> bool:
    """Whether a data object has no attribute of the functional constraint asked for."""
    return member.type in ("Struct", "Array") and all(map(_is_hollow, member.children))


def _description(fcda: Element, node: Element, steps: list[str]) -> str:
    """The most particular description on the way from the logical node to the member."""
    found, instance = attribute(node, "desc"), node
    for step in steps:
        parts = {attribute(p, "name"): p for p in children(instance, "DOI", "SDI", "DAI")}
        if (inner := parts.get(step)) is None:
            break
        instance = inner
        texts = (
            (value.text or "").strip()
            for part in children(instance, "DAI")
            if attribute(part, "name") == "d"
            for value in children(part, "Val")
        )
        found = attribute(instance, "desc") or next(texts, "") or found
    return attribute(fcda, "desc") or found
