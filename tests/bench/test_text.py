import pytest

from bench.errors import InputError
from bench.inputs.text import read_text


@pytest.fixture
def read(tmp_path):
    def saved(raw, encoding=None):
        (tmp_path / "file.csv").write_bytes(raw)
        return read_text(tmp_path / "file.csv", encoding)

    return saved


@pytest.mark.parametrize("mark", [b"", b"\xef\xbb\xbf"])
@pytest.mark.parametrize("sound", ["Seção", "Büro", "Подстанция", "低压配电柜"])
@pytest.mark.parametrize("stray", ["40 °C", "é, è and ±1", "Proteção"])
def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(read, mark, sound, stray):
    assert read(mark + f"{sound}\n".encode() + stray.encode("cp1252")) == f"{sound}\n{stray}"


@pytest.mark.parametrize(
    "name",
    [
        "SUBESTAÇÃO Nº 2 – SEÇÕES",
        "„Maß“ für Größe",
        "«\xa0Été\xa0» créée à côté",
        "Pääkeskus, hääyö",
        "¿Señal? ¡Sí!",
        "cal/cm², 40 °C ±1 µs",
        "——— “Bay” ———",
        "é",
    ],
)
def test_western_text_is_read_as_windows_1252(read, name):
    assert read(f"name\n{name}".encode("cp1252")) == f"name\n{name}"


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Секция 1", "cp1251"),
        ("ТП-2", "cp1251"),
        ("Ввод A", "koi8-r"),
        ("Πίνακας", "cp1253"),
        ("配电柜", "gbk"),
        ("1号主变低压侧", "gbk"),
        ("配電盤", "shift_jis"),
        ("モータ", "shift_jis"),
        ("配電盤", "big5"),
        ("배전반", "euc-kr"),
    ],
)
def test_another_code_page_is_refused_by_line_until_it_is_named(read, name, encoding):
    raw = f"name,kv\n{name},11\n".encode(encoding)
    with pytest.raises(InputError, match=r"line 2 is not .* save the file as UTF-8"):
        read(raw)
    assert name in read(raw, encoding)
