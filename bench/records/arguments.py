"""Channel names, ratios and output files, as they are typed on the command line."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from bench.errors import BenchError
from bench.inputs.paths import protect_inputs
from comtrade_io import ChannelError, Record, record_files


def names(options: Sequence[str] | None) -> list[str] | None:
    """The names in a repeatable option, each of whose values is a list with commas."""
    if options is None:
        return None
    found = [name.strip() for option in options for name in option.split(",")]
    if not all(found):
        raise BenchError(f"'{','.join(options)}' has a blank name; write names such as IA,IB,IC")
    return found


def pair(text: str, a: Record, b: Record) -> tuple[str, str]:
    """`NAME_A:NAME_B`, or one name for both. Names may themselves hold colons."""
    splits = [(text[:k], text[k + 1 :]) for k, sign in enumerate(text) if sign == ":"]
    errors = []
    for name_a, name_b in (*splits, (text, text)):
        try:
            side = "first"
            a.analog_channel(name_a)
            side = "second"
            b.analog_channel(name_b)
        except ChannelError as error:
            errors.append((side, error))
        else:
            return name_a, name_b
    side, furthest = max(errors, key=lambda found: found[0] == "second")
    raise BenchError(f"in the {side} record, {furthest}")


def renaming(text: str) -> tuple[str, str]:
    """`OLD=NEW`, or a name that is kept."""
    old, _, new = text.rpartition("=")
    if not new.strip():
        raise BenchError(f"'{text}' has no new name; write OLD=NEW")
    return (old or new).strip(), new.strip()


def ratio(text: str | None) -> tuple[float, float] | None:
    """`1200:5`, `1200/5` or `240`."""
    if text is None:
        return None
    primary, _, secondary = text.replace("/", ":").partition(":")
    try:
        return float(primary), float(secondary or 1)
    except ValueError:
        raise BenchError(f"'{text}' is not a ratio; write it as 1200:5") from None


def protect_record(source: Path, outputs: Iterable[Path]) -> None:
    """Refuse outputs that would replace a file of the record at `source`."""
    inputs = record_files(source) if source.suffix.lower() in (".cfg", ".dat") else [source]
    for output in outputs:
        protect_inputs(output, inputs)
