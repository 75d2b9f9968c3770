"""A stand-in for ATP: reads a deck by its columns, steps it by the trapezoidal rule, writes a PL4.

It knows only the cards that we write, and shares no code with their writer.
"""

import struct
import sys
from pathlib import Path

import numpy as np


def text(line, first, last):
    return line[first - 1 : last].strip()


def real(line, first, last):
    field = line.ljust(80)[first - 1 : last]
    assert not field.strip() or ("." in field and field[-1] != " "), line
    return float(field.strip() or 0)


def nodes_of(line):
    return text(line, 3, 8), text(line, 9, 14)


class Case:
    """Each wire is a map from nodes to turns; `ohm` couples the wires."""

    def __init__(self, deck):
        assert deck.count("\n") == deck.count("\r\n")
        lines = [line for line in deck.splitlines() if not line.startswith("C ")]
        assert lines[0] == lines[-2] == "BEGIN NEW DATA CASE"
        self.step_s, self.end_s, self.hz = (real(lines[1], at, at + 7) for at in (1, 9, 17))
        self.wires, self.ohm, self.switches, self.sources, self.outputs = [], {}, [], {}, []
        self.ratings, self.wide = {}, False
        for line in lines[3 : lines.index("BLANK BRANCH")]:
            assert len(line) <= 80
            if line.startswith("/"):
                read = getattr(self, line[1:].lower())
            elif line.startswith("$VINTAGE"):
                self.wide = line.endswith("1")
            else:
                read(line)

    def add(self, wire, ohm):
        self.wires.append(wire)
        self.ohm[len(self.wires) - 1, len(self.wires) - 1] = ohm

    def branch(self, line):
        start, end = nodes_of(line)
        if self.wide:
            if start:
                self.add({start: 1, end: -1}, 0)
                self.column = len(self.wires) - int(text(line, 1, 2) or 1)
            ohm, row = complex(real(line, 27, 42), real(line, 43, 58)), len(self.wires) - 1
            self.ohm[row, self.column] = self.ohm[self.column, row] = ohm
            self.column += 1
        elif text(line, 3, 13) == "TRANSFORMER":
            self.inner = text(line, 39, 44)
            self.rated = self.ratings.setdefault(
                text(line, 15, 20) or self.inner, {0: real(line, 45, 50)}
            )
            self.add({self.inner: 1}, self.rated[0])
        elif text(line, 13, 16) != "9999" or start:
            r_ohm, x_ohm, kv = self.rated.setdefault(
                int(line[:2]), [real(line, at, at + 5) for at in (27, 33, 39)]
            )
            self.add({start: 1, end: -1, self.inner: -kv / self.rated[1][2]}, complex(r_ohm, x_ohm))

    def switch(self, line):
        times_s = real(line, 15, 24), real(line, 25, 34)
        self.switches.append((*nodes_of(line), *times_s, text(line, 80, 80) == "1"))

    def source(self, line):
        assert (line[:2], real(line, 21, 30), real(line, 61, 70)) == ("14", self.hz, -1)
        self.sources[text(line, 3, 8)] = real(line, 11, 20) * np.exp(
            1j * np.radians(real(line, 31, 40))
        )

    def output(self, line):
        self.outputs += [line[at : at + 6] for at in range(2, len(line), 6)]

    def solve(self):
        """Rows of time, the voltages asked for, and the currents of the marked switches."""
        wires = [*self.wires, *({node: 1} for node in self.sources)]
        first_switch = len(wires)
        wires += [{start: 1, end: -1} for start, end, *_ in self.switches]
        names = sorted({node for wire in wires for node in wire} - {""})
        turns = np.array([[wire.get(node, 0) for node in names] for wire in wires], dtype=float)
        ohm = np.zeros((len(wires), len(wires)), dtype=complex)
        ohm[tuple(np.array(list(self.ohm)).T)] = list(self.ohm.values())
        omega, size = 2 * np.pi * self.hz, len(wires)
        surge = 2 * ohm.imag / omega / self.step_s
        emf = np.zeros(size, dtype=complex)
        emf[len(self.wires) : first_switch] = list(self.sources.values())
        close_s, open_s, marked = (
            np.array(each) for each in list(zip(*self.switches, strict=True))[2:]
        )

        def inverse(impedance, closed):
            matrix = np.block([[-impedance, turns], [turns.T, np.zeros((len(names),) * 2)]])
            for wire in first_switch + np.flatnonzero(~closed):
                matrix[wire] = np.arange(len(matrix)) == wire
            return np.linalg.inv(matrix)[:, :size]

        closed, opened = close_s < 0, np.zeros(len(close_s), dtype=bool)
        steady = inverse(ohm, closed) @ emf
        state, coil_v = steady.real, (1j * ohm.imag @ steady[:size]).real
        shown = [
            *(size + names.index(node) for node in self.outputs),
            *(first_switch + np.flatnonzero(marked)),
        ]
        rows, solver = [[0, *state[shown]]], inverse(ohm.real + surge, closed)
        for time_s in np.arange(1, round(self.end_s / self.step_s) + 1) * self.step_s:
            history_v, before = -surge @ state[:size] - coil_v, state
            state = solver @ ((emf * np.exp(1j * omega * time_s)).real + history_v)
            coil_v = surge @ state[:size] + history_v
            rows.append([time_s, *state[shown]])
            opened |= (time_s > open_s) & (state * before <= 0)[first_switch:size]
            if ((now := (time_s > close_s - 1e-12) & ~opened) != closed).any():
                closed, solver = now, inverse(ohm.real + surge, now)
        return np.array(rows)


def pl4(case, rows):
    names = [f"   4{node:12}" for node in case.outputs]
    names += [f"   9{start:6}{end:6}" for start, end, *_, marked in case.switches if marked]
    data, offset = rows.astype("<f4").tobytes(), 80 + 16 * len(names)
    counts = 2 * len(case.outputs), 2 * len(names), offset + 1, offset + len(data) + 1
    head = struct.pack("<3i3f4i20x", 15, 0, 1, 0, case.end_s, case.step_s, *counts)
    return b"\x8409-Apr-23  21:23:00" + head + "".join(names).encode() + data


if __name__ == "__main__":
    path = Path(sys.argv[1])
    case = Case(path.read_bytes().decode("ascii"))
    path.with_suffix(".pl4").write_bytes(pl4(case, case.solve()))
    path.with_suffix(".lis").write_text("The case ran to its end.\n", encoding="ascii")
