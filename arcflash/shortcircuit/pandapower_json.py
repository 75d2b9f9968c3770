"""pandapower's JSON, read as plain data: pandapower is not imported and nothing is evaluated."""

import json
import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from arcflash.shortcircuit.errors import NetworkError, listed
from arcflash.shortcircuit.fields import from_magnitude
from arcflash.shortcircuit.network import Network

_Row = dict[str, Any]

_MODELLED = {
    "ext_grid": "feeds",
    "gen": "generators",
    "motor": "motors",
    "line": "lines",
    "trafo": "transformers",
    "trafo3w": "three_winding_transformers",
    "impedance": "reactors",
    "switch": "switches",
    "load": "loads",
}
# Every method leaves these out of a fault.
_PASSIVE = ("shunt", "asymmetric_load")
_SWITCHED_ELEMENT = {"l": "line", "t": "trafo", "t3": "trafo3w"}
_SWITCH_R_OVER_X = 2
_NOT_PANDAPOWER = "not a pandapower network; save it with pandapower.to_json"


def from_pandapower(text: str) -> Network:
    """The network in `text`, or a `NetworkError` that names each element that cannot be used."""
    try:
        saved = json.loads(text)["_object"]
        # Older versions saved the net as a string of JSON within the JSON.
        net = json.loads(saved) if isinstance(saved, str) else saved
        tables = {name: rows for name, value in net.items() if (rows := _rows(name, value))}
        reader = _Reader(tables)
    except json.JSONDecodeError as error:
        raise NetworkError(("", f"not valid JSON: {error}; save it again")) from error
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        raise NetworkError(("", _NOT_PANDAPOWER)) from error
    described = reader.read()
    options = net.get("user_pf_options")
    tolerance = options.get("lv_tol_percent", 10) if isinstance(options, dict) else 10
    try:
        return Network.model_validate(
            {"frequency_hz": net.get("f_hz", 50), "lv_tolerance_pct": tolerance, **described}
        )
    except ValidationError as error:
        problems = (
            (".".join(map(str, detail["loc"])), detail["msg"].removeprefix("Value error, "))
            for detail in error.errors()
        )
        raise NetworkError(*problems) from error


def _rows(name: str, value: Any) -> dict[int, _Row]:
    """A table's rows by index, without their empty cells."""
    if name.startswith("res_") or not isinstance(value, dict) or value.get("_class") != "DataFrame":
        return {}
    frame = json.loads(value["_object"])
    return {
        index: {
            column: cell
            for column, cell in zip(frame["columns"], cells, strict=True)
            if cell is not None and cell == cell
        }
        for index, cells in zip(frame["index"], frame["data"], strict=True)
        if isinstance(index, int)
    }


class _UnusableError(Exception):
    """The row at hand describes something that is not modelled."""


class _Reader:
    def __init__(self, tables: dict[str, dict[int, _Row]]) -> None:
        self._tables = tables
        self._buses = tables["bus"]
        self._bus_names = _names({"bus": self._buses})["bus"]
        self._names = _names({table: tables.get(table, {}) for table in _MODELLED})
        self._open_ends = {
            (_SWITCHED_ELEMENT[row["et"]], row["element"], row["bus"])
            for row in tables.get("switch", {}).values()
            if row["et"] != "b" and not row["closed"]
        }
        self._described: dict[str, dict[str, _Row]] = {name: {} for name in _MODELLED.values()}
        self._described["buses"] = {}
        self._problems: list[tuple[str, str]] = []

    def read(self) -> dict[str, dict[str, _Row]]:
        for index, row in self._buses.items():
            self._described["buses"][self._bus_names[index]] = {"voltage_kv": row.get("vn_kv")}
        converters: dict[str, Callable[[_Row], _Row | None]] = {
            "ext_grid": _feed,
            "gen": self._generator,
            "motor": _motor,
            "line": _line,
            "trafo": _transformer,
            "trafo3w": _three_windings,
            "impedance": self._impedance,
            "switch": self._switch,
            "load": _load,
        }
        for table, rows in self._tables.items():
            if table in converters:
                for index, row in rows.items():
                    self._add(table, index, row, converters[table])
            elif table not in _PASSIVE:
                self._refuse(table, rows)
        if self._problems:
            raise NetworkError(*self._problems)
        return self._described

    def _refuse(self, table: str, rows: dict[int, _Row]) -> None:
        names = [
            f"'{row['name']}'" if row.get("name") else f"index {index}"
            for index, row in rows.items()
            if row.get("in_service") and any("bus" in column for column in row)
        ]
        if names:
            remedy = "set in_service to false, or replace it with a gen, motor or ext_grid"
            self._problems.append((table, f"cannot be modelled: {listed(names)}; {remedy}"))

    def _add(
        self, table: str, index: int, row: _Row, convert: Callable[[_Row], _Row | None]
    ) -> None:
        name = self._names[table][index]
        try:
            ends = {key: bus for key, bus in row.items() if re.fullmatch(r"(\w+_)?bus", key)}
            if table == "switch" and row["et"] == "b":
                ends = {"from_bus": row["bus"], "to_bus": row["element"]}
            if any(bus not in self._buses for bus in ends.values()):
                raise _UnusableError("it is on a bus that the file does not have; correct it")
            cut = {key for key, bus in ends.items() if self._is_cut(table, index, bus)}
            if not row.get("in_service", True) or len(cut) == len(ends):
                return
            if (element := convert(row)) is None:
                return
        except KeyError as error:
            self._problems.append((f"{table} '{name}'", f"{error.args[0]} is missing; set it"))
        except (TypeError, ValueError, ArithmeticError):
            self._problems.append(
                (f"{table} '{name}'", "a value is zero or not a number; check it")
            )
        except _UnusableError as error:
            self._problems.append((f"{table} '{name}'", str(error)))
        else:
            element |= {key: self._bus_names[bus] for key, bus in ends.items()}
            if cut and not table.startswith("trafo"):
                return
            for key in cut:
                # Open on one side, a transformer can still earth the other.
                loose = element[key] = f"{name} (open {key.removesuffix('_bus')} side)"
                self._described["buses"][loose] = {
                    "voltage_kv": self._buses[ends[key]].get("vn_kv")
                }
            kind = "reactors" if table == "switch" and "x_ohm" in element else _MODELLED[table]
            self._described[kind][name] = element

    def _is_cut(self, table: str, index: int, bus: int) -> bool:
        return (
            not self._buses[bus].get("in_service", True) or (table, index, bus) in self._open_ends
        )

    def _generator(self, row: _Row) -> _Row:
        generator = {
            "rating_mva": row["sn_mva"],
            "voltage_kv": row["vn_kv"],
            "xd_subtransient_pu": row["xdss_pu"],
            "r_ohm": row["rdss_ohm"],
            "power_factor": row["cos_phi"],
            "voltage_rise_pct": row.get("pg_percent", 0),
            "output_mw": max(row.get("p_mw", 0), 0) * row.get("scaling", 1),
        }
        unit = self._tables.get("trafo", {}).get(row.get("power_station_trafo", -1))
        if unit and unit.get("in_service", True):
            generator["unit_transformer"] = self._names["trafo"][row["power_station_trafo"]]
        return generator

    def _impedance(self, row: _Row) -> _Row:
        if (row["rft_pu"], row["xft_pu"]) != (row["rtf_pu"], row["xtf_pu"]):
            raise _UnusableError("its two directions differ, which cannot be modelled")
        if any(row.get(key) for key in ("gf_pu", "bf_pu", "gt_pu", "bt_pu")):
            raise _UnusableError("its shunt parts cannot be modelled; set them to 0")
        base_ohm = self._buses[row["from_bus"]]["vn_kv"] ** 2 / row["sn_mva"]
        reactor = {"r_ohm": row["rft_pu"] * base_ohm, "x_ohm": row["xft_pu"] * base_ohm}
        if "xft0_pu" in row:
            reactor |= {"r0_ohm": row["rft0_pu"] * base_ohm, "x0_ohm": row["xft0_pu"] * base_ohm}
        return reactor

    def _switch(self, row: _Row) -> _Row | None:
        if row["et"] != "b":
            return None
        if not row.get("z_ohm"):
            return {"closed": row["closed"]}
        ohm = from_magnitude(row["z_ohm"], _SWITCH_R_OVER_X)
        return {"x_ohm": ohm.imag, "r_ohm": ohm.real, "in_service": row["closed"]}


def _names(tables: dict[str, dict[int, _Row]]) -> dict[str, dict[int, str]]:
    """Each row's own name if no other has it; else its index, with its table or shared name."""
    wanted = {
        (table, index): str(row.get("name", ""))
        or (f"{index}" if table == "bus" else f"{table} {index}")
        for table, rows in tables.items()
        for index, row in rows.items()
    }
    uses = Counter(wanted.values())
    names: dict[str, dict[int, str]] = {table: {} for table in tables}
    for (table, index), name in wanted.items():
        if uses[name] > 1:
            name = f"{name} ({table} {index})"
            while name in uses:
                name += "'"
        names[table][index] = name
    return names


def _level(row: _Row, case: str) -> _Row:
    level = {"sk_mva": row[f"s_sc_{case}_mva"], "r_over_x": row[f"rx_{case}"]}
    if f"x0x_{case}" in row and f"r0x0_{case}" in row:
        level |= {"x0_over_x1": row[f"x0x_{case}"], "r0_over_x0": row[f"r0x0_{case}"]}
    return level


def _feed(row: _Row) -> _Row:
    has_minimum = "s_sc_min_mva" in row and "rx_min" in row
    return {**_level(row, "max"), "minimum": _level(row, "min") if has_minimum else None}


def _motor(row: _Row) -> _Row:
    return {
        "voltage_kv": row["vn_kv"],
        "power_mw": row["pn_mech_mw"],
        "efficiency": row["efficiency_n_percent"] / 100,
        "power_factor": row["cos_phi_n"],
        "locked_rotor_ratio": row["lrc_pu"],
        "r_over_x": row["rx"],
    }


def _load(row: _Row) -> _Row | None:
    p_mw, q_mvar = (row.get(key, 0) * row.get("scaling", 1) for key in ("p_mw", "q_mvar"))
    return {"p_mw": p_mw, "q_mvar": q_mvar} if p_mw >= 0 else None


def _line(row: _Row) -> _Row:
    line = {
        "length_km": row["length_km"],
        "r_ohm_km": row["r_ohm_per_km"],
        "x_ohm_km": row["x_ohm_per_km"],
        "parallel": _whole(row.get("parallel", 1)),
        "end_temperature_c": row.get("endtemp_degree"),
    }
    if row.get("r0_ohm_per_km") or row.get("x0_ohm_per_km"):
        line |= {"r0_ohm_km": row["r0_ohm_per_km"], "x0_ohm_km": row["x0_ohm_per_km"]}
    return line | {"c0_nf_km": row.get("c0_nf_per_km", 0)}


def _whole(number: float) -> float:
    """pandas turns a column of counts into floats as soon as one is missing."""
    return int(number) if number == int(number) else number


def _vector_group(row: _Row, shifts: list[str]) -> str | None:
    """The letters, with each clock number that the group or a shift gives and the letters allow."""
    sides = re.findall(r"(yn|y|d|zn|z)(\d*)", str(row.get("vector_group", "")).lower())
    if len(sides) != len(shifts) + 1:
        return None
    group: str = sides[0][0].upper()
    for (letters, digits), key in zip(sides[1:], shifts, strict=True):
        clock = int(digits) if digits else row.get(key, 0) / 30 % 12
        fits = clock % 2 == (letters.startswith("y") != group.startswith("Y"))
        group += letters + (f"{clock:.0f}" if fits else "")
    return group


def _transformer(row: _Row) -> _Row:
    group = _vector_group(row, ["shift_degree"])
    unit = {
        "rating_mva": row["sn_mva"] * row.get("parallel", 1),
        "hv_kv": row["vn_hv_kv"],
        "lv_kv": row["vn_lv_kv"],
        "uk_pct": row["vk_percent"],
        "ur_pct": row["vkr_percent"],
        "vector_group": group,
        "on_load_tap_changer": bool(row.get("oltc")),
    }
    # As pandapower does, take the highest tap of a unit transformer unless one is stated.
    tap_range = row.get("tap_step_percent", 0) * (row.get("tap_max", 0) - row.get("tap_neutral", 0))
    if row.get("power_station_unit"):
        unit["unit_tap_pct"] = -row.get("pt_percent", -tap_range)
    letters = (group or "").rstrip("0123456789")
    if row.get("vk0_percent") and "vkr0_percent" in row:
        core_pct = row["vk0_percent"] * row.get("mag0_percent", 0) / 100
        core = from_magnitude(core_pct, row.get("mag0_rx", 0))
        if letters in ("Yyn", "YNy", "YNyn") and core:
            hv_share = row.get("si0_hv_partial", 0.5)
            unit["core"] = {"r0_pct": core.real, "x0_pct": core.imag, "hv_share": hv_share}
        unit |= {"uk0_pct": row["vk0_percent"], "ur0_pct": row["vkr0_percent"]}
    if neutral := {f"{part}_ohm": row[f"{part}n_ohm"] for part in "rx" if row.get(f"{part}n_ohm")}:
        unit["hv_neutral" if "N" in letters else "lv_neutral"] = (
            neutral if "n" in letters.lower() else None
        )
    return unit


def _three_windings(row: _Row) -> _Row:
    unit = {f"{side}_kv": row[f"vn_{side}_kv"] for side in ("hv", "mv", "lv")}
    for pair, column in (("hv_mv", "hv"), ("mv_lv", "mv"), ("hv_lv", "lv")):
        unit[pair] = {
            "rating_mva": min(row[f"sn_{side}_mva"] for side in pair.split("_")),
            "uk_pct": row[f"vk_{column}_percent"],
            "ur_pct": row[f"vkr_{column}_percent"],
            "uk0_pct": row.get(f"vk0_{column}_percent"),
            "ur0_pct": row.get(f"vkr0_{column}_percent"),
        }
    return unit | {"vector_group": _vector_group(row, ["shift_mv_degree", "shift_lv_degree"])}
