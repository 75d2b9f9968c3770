"""The words of a label, in each language."""

from typing import Literal

from arcflash import ppe_for

Language = Literal["en", "pt"]

_ALWAYS_PT = (
    "capacete; óculos de segurança; protetor auditivo; calçado de couro; "
    "agasalho resistente a arco, se necessário."
)
_CLOTHING_PT = "Camisa de manga longa e calça, macacão ou traje resistentes a arco"

WORDS: dict[Language, dict[str, str]] = {
    "en": {
        "decimal": ".",
        "warning": "WARNING",
        "danger": "DANGER",
        "simulated_signal": "SIMULATED – NOT FOR POSTING",
        "not_for_posting": "NOT FOR POSTING",
        "hazard": "Arc flash and shock hazard",
        "energy": "Incident energy at {} mm",
        "boundary": "Arc flash boundary",
        "voltage": "Nominal voltage",
        "ac": "AC",
        "dc": "DC",
        "rating": "Minimum arc rating of PPE: {} cal/cm²",
        "no_rating": "No arc rating required at this distance",
        **{ppe.band: "; ".join(ppe.items).capitalize() + "." for ppe in map(ppe_for, (1, 8, 25))},
        "two_people": "Above 8 cal/cm²: two people (NBR 16384)",
        "no_live_work": "Above 40 cal/cm²: no live work (NBR 16384)",
        "time": "Arc duration {} ms: {}",
        "measured": "measured",
        "mixed": "part measured, part declared",
        "declared": "declared, not measured",
        "simulated": "simulated, not measured",
        "capped": ". Capped at 2 s: holds only if the worker can get away",
        "photovoltaic": "The method is not made for photovoltaic arrays: the energy may be higher.",
        "scenario": "Scenario: {}",
        "footer": "Method: {}. Date: {}. Review within five years, and before any change.",
    },
    "pt": {
        "decimal": ",",
        "warning": "ATENÇÃO",
        "danger": "PERIGO",
        "simulated_signal": "SIMULADO – NÃO AFIXAR",
        "not_for_posting": "NÃO AFIXAR",
        "hazard": "Risco de arco elétrico e de choque",
        "energy": "Energia incidente a {} mm",
        "boundary": "Limite de arco elétrico",
        "voltage": "Tensão nominal",
        "ac": "CA",
        "dc": "CC",
        "rating": "Resistência mínima do EPI ao arco: {} cal/cm²",
        "no_rating": "Dispensa EPI resistente a arco a esta distância",
        "below_1.2": "Vestimenta que não derreta.",
        "1.2_to_12": (
            f"{_CLOTHING_PT}; protetor facial com balaclava, ou capuz, resistentes a arco; luvas "
            f"de couro grosso, resistentes a arco, ou isolantes com luvas de cobertura; "
            f"{_ALWAYS_PT}"
        ),
        "above_12": (
            f"{_CLOTHING_PT}; capuz resistente a arco; luvas resistentes a arco, ou isolantes com "
            f"luvas de cobertura; {_ALWAYS_PT}"
        ),
        "two_people": "Acima de 8 cal/cm²: duas pessoas (NBR 16384)",
        "no_live_work": "Acima de 40 cal/cm²: proibido trabalho energizado (NBR 16384)",
        "time": "Duração do arco {} ms: {}",
        "measured": "medida",
        "mixed": "parte medida, parte declarada",
        "declared": "declarada, não medida",
        "simulated": "simulada, não medida",
        "capped": ". Limitada a 2 s: vale somente se o trabalhador puder se afastar",
        "photovoltaic": "O método não prevê arranjos fotovoltaicos: a energia pode ser maior.",
        "scenario": "Cenário: {}",
        "footer": "Método: {}. Data: {}. Revisar em até cinco anos e antes de qualquer alteração.",
    },
}
