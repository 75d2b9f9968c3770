import re

import pytest

from bench.errors import InputError
from bench.networks.load import load_network
from tests.bench.waveforms.test_network import EXAMPLE

TEXT = EXAMPLE.read_text(encoding="utf-8")


def saved(tmp_path, text, encoding="utf-8"):
    (tmp_path / "file.toml").write_bytes(text.encode(encoding))
    return tmp_path / "file.toml"


def as_lab(text):
    return re.sub(r"^\[", "[network.", text, flags=re.MULTILINE)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_as_windows_saves_it(tmp_path, encoding):
    assert load_network(saved(tmp_path, TEXT.replace("\n", "\r\n"), encoding)) == load_network(
        EXAMPLE
    )


def test_inside_a_lab_config_with_the_frequency_of_the_lab(tmp_path):
    assert load_network(saved(tmp_path, as_lab(TEXT) + "[relays.A]\n")) == load_network(EXAMPLE)
    with pytest.raises(InputError, match=r"has no \[network\]"):
        load_network(saved(tmp_path, "[relays.A]\n"))


def test_every_problem_at_once_with_its_key(tmp_path):
    text = TEXT.replace("length_km", "lenght_km").replace("uk_pct = 5.75", 'uk_pct = "5,75"')
    with pytest.raises(InputError) as refusal:
        load_network(saved(tmp_path, text))
    assert "lines.cable.lenght_km: unknown key; did you mean 'length_km'?" in str(refusal.value)
    assert "transformers.T3.uk_pct: should be a number" in str(refusal.value)


def test_wrong_names_inside_a_lab_config(tmp_path):
    text = as_lab(TEXT).replace('to_bus = "SUB"', 'to_bus = "SBU"').replace('["T2"]', '["T22"]')
    with pytest.raises(InputError) as refusal:
        load_network(saved(tmp_path, text))
    assert list(map(str, refusal.value.problems)) == [
        "network.lines.cable.to_bus: there is no bus 'SBU'; did you mean 'SUB'?",
        "network.modes.one_transformer.open: there is no element 'T22'; did you mean 'T2'?",
    ]
