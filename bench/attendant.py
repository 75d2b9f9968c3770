"""What the operator of a real bench is asked to do and confirm, before, during and after a run."""

from datetime import UTC, datetime
from typing import Literal

from bench.config import Lab
from bench.operator import Operator
from bench.runfolder import Confirmation, RunFolder
from bench.shots import Shot


class Attendant:
    """Asks nothing unless `needed`, which a virtual bench is not."""

    def __init__(self, lab: Lab, folder: RunFolder, operator: Operator, *, needed: bool) -> None:
        self._lab, self._folder, self._operator, self._needed = lab, folder, operator, needed
        self._quenchers = " and ".join(lab.quenchers)
        self._last: Shot | None = None

    def begin(self) -> None:
        if self._needed and (self._lab.sensors or self._quenchers):
            disarmed = f", and {self._quenchers} is in test mode" if self._quenchers else ""
            self._put_on_record("safe", f"The switchgear is dead{disarmed}.")

    def prepare(self, shot: Shot) -> None:
        """The bench never changes a relay's settings, or moves a flash, by itself."""
        last, self._last = self._last, shot
        if not self._needed:
            return
        if len(self._lab.schemes) > 1 and (last is None or last.scheme != shot.scheme):
            about = self._lab.schemes[shot.scheme].description
            self._operator.confirm(
                f"The relays are set and wired for scheme {shot.scheme}"
                + (f" ({about})." if about else ".")
            )
        was, now = (
            self._lab.cases[s.case].broken_fibre if s and s.case else None for s in (last, shot)
        )
        if was != now:
            self._fibre(was, "connected again")
            self._fibre(now, "disconnected")
        if shot.light and (last is None or last.light != shot.light):
            self._operator.confirm(
                f"The flash faces {' and '.join(shot.light)}, and no other sensor."
            )

    def end(self) -> None:
        if self._last and self._last.case and self._needed:
            self._fibre(self._lab.cases[self._last.case].broken_fibre, "connected again")
        if self._needed and self._quenchers:
            self._put_on_record("rearmed", f"{self._quenchers} is out of test mode and re-armed.")

    def _fibre(self, sensor: str | None, state: str) -> None:
        if sensor:
            self._operator.confirm(f"The fibre of {sensor} is {state}.")

    def _put_on_record(self, kind: Literal["safe", "rearmed"], text: str) -> None:
        self._operator.confirm(text)
        manifest = self._folder.read_manifest()
        now = datetime.now(UTC).isoformat(timespec="seconds")
        manifest.confirmations.append(Confirmation(kind=kind, text=text, time=now))
        self._folder.write_manifest(manifest)
