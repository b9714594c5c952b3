"""The file of words: its own consistency, and books in each language that read as in English."""

import re
from itertools import product

import pandas as pd
import pytest

import ladderflow
from ladderflow.claims import read_whole
from schemas.errors import InputError
from tasks.ingest.step2_understand import labels
from tasks.ingest.step2_understand.vocabulary import (
    JOINED,
    LANGUAGES,
    SPACED,
    VOCABULARY,
    Vocabulary,
    VocabularyError,
    unaccented,
)
from tests.books import DATA, total

FILES = DATA / "files"
PAID = [400, 750, 900, 420, 800, 450]
STEPS = [400, 350, 150, 420, 380, 450]
REPORTED = [900, 980, 1000, 950, 1040, 990]
CASE = [500, 230, 100, 530, 240, 540]
CELLS = [(2021, 1), (2021, 2), (2021, 3), (2022, 1), (2022, 2), (2023, 1)]

LONG = {
    "en": "Line of business;Accident year;Development year;Paid;Reported;Earned premium",
    "fr": "Branche;Année de survenance;Année de développement;Règlements cumulés;Charge;Primes",
    "de": "Sparte;Anfalljahr;Abwicklungsjahr;Schadenzahlungen kumuliert;Aufwand;Verdiente Praemie",
    "es": "Ramo;Año de ocurrencia;Desarrollo;Siniestros pagados;Incurrido;Prima",
    "it": "Ramo;Anno di accadimento;Antidurata;Pagato cumulato;Costo dei sinistri;Premi",
    "pt": "RAMO;ANO DE OCORRENCIA;DESENVOLVIMENTO;SINISTROS PAGOS;INCORRIDO;PREMIO GANHO",
    "nl": "Branche;Schadejaar;Ontwikkeljaar;Cumulatief betaald;Schadelast;Verdiende premie",
}
LEDGER = {  # five headings, and two types
    "en": "Claim no;Loss date;Transaction date;Type;Amount;Payment;Reserve",
    "fr": "N° sinistre;Date de survenance;Date d'opération;Type;Montant;Règlement;Provision",
    "de": "Schaden-Nr.;Schadentag;Buchungsdatum;Buchungsart;Betrag;Zahlung;Rückstellung",
    "es": "Nº de siniestro;Fecha de ocurrencia;Fecha de movimiento;Tipo;Importe;Pago;Reserva",
    "it": "Numero sinistro;Data accadimento;Data movimento;Tipo;Importo;Pagamento;Riserva",
    "pt": "Número do sinistro;Data do sinistro;Data do movimento;Tipo;Valor;Pagamento;Provisão",
    "nl": "Schadenummer;Schadedatum;Boekdatum;Soort;Bedrag;Betaling;Voorziening",
}
TITLES = {  # payments, their increments, reported claims, case reserves, counts; corner, total
    "en": "Cumulative paid;Incremental paid;Reported;Case reserves;Number of claims;AY;Total",
    "fr": "Triangle des paiements cumulés;Règlements non cumulés;Charges;PSAP;"
    "Nombre de sinistres;Survenance;Totaux",
    "de": "Kumulierte Schadenzahlungen;Zahlungen, nicht kumuliert;Schadenaufwand;"
    "Schadenrückstellungen;Schadenanzahl;Anfalljahr;Insgesamt",
    "es": "Siniestros pagados acumulados;Pagos incrementales;Siniestros incurridos;"
    "Pendientes de pago;Número de siniestros;Año;Suma",
    "it": "Pagato cumulato;Pagamenti incrementali;Costo dei sinistri;Riserva sinistri;"
    "Numero di sinistri;Generazione;Totale",
    "pt": "Sinistros pagos acumulados;Pagamentos não acumulados;Sinistros incorridos;"
    "Provisão de sinistros;Quantidade de sinistros;Ano;Soma",
    "nl": "Cumulatieve schadebetalingen;Betalingen incrementeel;Schadelast;Schadevoorziening;"
    "Aantal schades;Schadejaar;Totaal",
}


def amounts(book):
    return {measure: book.triangles[measure].tolist() for measure in ("paid", "reported")}


def wide(title, values, corner="AY", ages=(12, 24, 36)):
    rows = [[2021, *values[:3]], [2022, *values[3:5]], [2023, values[5]]]
    return [[title], [corner, *ages], *rows]


def long(names, *columns):
    rows = [[*cell, *values] for cell, *values in zip(CELLS, *columns, strict=True)]
    return pd.DataFrame(rows, columns=names)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_long_triangle_reads_alike_in_each_language(write, language):
    line, *names = LONG[language].split(";")
    frame = long(names, PAID, REPORTED, [2000] * 6).assign(**{line: "Responsabilité civile"})
    book = read_whole(write(frame), {})
    assert amounts(book) == {"paid": PAID, "reported": REPORTED}
    assert set(book.triangles["line"]) == {"Responsabilité civile"}
    assert labels.role_among(names[-1], names) == "premium"


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_ledger_reads_alike_in_each_language(write, language):
    *names, payment, reserve = LEDGER[language].split(";")
    rows = [
        [f"C{year}", f"{year}-03-15", f"{year + age - 1}-12-31", kind, amount]
        for kind, values in ((payment, STEPS), (reserve, [500, -270, -130, 530, -290, 540]))
        for (year, age), amount in zip(CELLS, values, strict=True)
    ]
    book = read_whole(write(pd.DataFrame(rows, columns=names)), {"grain": "year"})
    assert amounts(book) == {"paid": PAID, "reported": REPORTED}


@pytest.mark.slow
@pytest.mark.parametrize("language", LANGUAGES)
@pytest.mark.parametrize("increments", [False, True])
@pytest.mark.parametrize("stacked", [False, True])
def test_a_workbook_reads_alike_in_each_language(write, language, increments, stacked):
    paid, steps, reported, case, counts, corner, summed = TITLES[language].split(";")
    tables = {steps: STEPS, case: CASE} if increments else {paid: PAID, reported: REPORTED}
    tables[counts] = [30, 41, 44, 32, 45, 35]
    sheets = {
        title: [*wide(title, values, corner), [summed, 1, 2, 3], []]
        for title, values in tables.items()
    }
    if stacked:
        sheets = {"Sheet1": [row for rows in sheets.values() for row in rows]}
    else:
        sheets = {
            name if len(name) < 32 else name.split()[1]: rows for name, rows in sheets.items()
        }
    book = read_whole(write(sheets), {})
    assert amounts(book) == {"paid": PAID, "reported": REPORTED}


@pytest.mark.parametrize("name", ["french_sheets.xlsx", "rpt_sheet.xlsx"])
def test_sheets_named_for_their_measures_are_one_line(name):
    cells = read_whole(FILES / name, {}).triangles
    assert cells["line"].nunique() == 1
    assert cells[["paid", "reported"]].iloc[0].tolist() == [1000, 1900]
    assert total(ladderflow.fit(FILES / name, model="mack")).reserve == pytest.approx(2410, abs=0.5)


def test_german_headings_are_read():
    path = FILES / "german_headings.csv"
    expected = pd.read_csv(path).sort_values(["Jahr", "Abwicklung"])["Betrag"].tolist()
    assert read_whole(path, {}).triangles["paid"].tolist() == expected


def test_a_line_keeps_its_spelling_and_loses_its_measure(write):
    sheets = {
        "Responsabilité civile - Payés": wide(None, PAID),
        "Charges Responsabilité civile": wide(None, REPORTED),
    }
    book = read_whole(write(sheets), {})
    assert set(book.triangles["line"]) == {"Responsabilité civile"}
    assert amounts(book) == {"paid": PAID, "reported": REPORTED}


@pytest.mark.parametrize(
    ("premiums", "expected"),
    [
        ({"written_premium": 2000}, 2000),
        ({"GWP": 2000}, 2000),
        ({"Gross written premium": 2000, "Earned premium": 1800}, 1800),
    ],
)
def test_written_premium_serves_where_there_is_no_earned(write, premiums, expected):
    frame = long(["Treaty year", "dev", "paid"], PAID).assign(**premiums)
    result = ladderflow.fit(write(frame), model="bf", loss_ratio=0.7)
    unpaid = (1 - 750 / 900) + (1 - 750 / 900 * 820 / 1550)
    assert total(result).reserve == pytest.approx(0.7 * expected * unpaid)


def test_english_columns_that_look_french_or_rival_each_other_stay_unread(latest):
    frame = long(["Accident year", "dev", "amount"], PAID)
    assert latest(frame.assign(charges=5, provision=7, prime=1, gwp=9, nwp=8)) == {"paid": 2150}


def test_a_german_provision_is_a_commission(latest):
    frame = long(["Anfalljahr", "Abwicklung", "Zahlungen"], PAID)
    assert latest(frame.assign(Provision=7)) == {"paid": 2150}


def test_gross_rows_are_not_added_to_net(write):
    frame = long(["Anfalljahr", "Abwicklung", "Zahlungen"], PAID)
    net = frame.assign(Sicht="Netto", Zahlungen=frame["Zahlungen"] / 2)
    cells = read_whole(write(pd.concat([frame.assign(Sicht="Brutto"), net])), {}).triangles
    assert cells["paid"].tolist() == frame["Zahlungen"].tolist()
    assert cells["net_paid"].tolist() == net["Zahlungen"].tolist()


def test_thousands_are_not_added_to_units(write):
    sheets = {"Kasko": wide("Zahlungen in Tsd. EUR", PAID), "Feuer": wide("Zahlungen EUR", STEPS)}
    with pytest.raises(InputError, match="counts in 1,000s"):
        read_whole(write(sheets), {"source": {"cumulative": True}})


@pytest.mark.parametrize(
    "ages",
    [
        ("À la fin de l'exercice", "Un an après", "Deux ans après"),
        ("Am Ende des Anfalljahres", "Ein Jahr später", "2 Jahre später"),
        ("Al final del año", "Un año después", "Dos años después"),
        ("Alla fine dell'anno", "Un anno dopo", "Due anni dopo"),
        ("No final do ano", "Um ano depois", "Dois anos depois"),
        ("Einde van het schadejaar", "Eén jaar later", "24 maanden later"),
    ],
)
def test_years_later(ages):
    assert [labels.years_later(age) for age in ages] == [0, 1, 2]


@pytest.mark.parametrize(
    ("title", "measures"),
    [
        ("Paid claims excluding charges", ["paid"]),
        ("Gross undiscounted Best Estimate Claims Provisions", []),
        ("Charge ultime", []),
        ("Charge hors IBNR", ["reported"]),
        ("Riserva premi", []),
        ("Os sinistros pagos", ["paid"]),
        ("BRUTTOSCHADENRUECKSTELLUNGEN", ["case_balance"]),
        ("claims_rpt.csv", []),
        ("Motor PD", []),
        ("Technical provisions", []),
        ("Provisions", ["case_balance"]),
        ("Reservas 2023.xlsx", []),
        ("Incurred year to date", ["incurred"]),
        ("Years in which losses were incurred", []),
    ],
)
def test_the_measure_in_a_title(title, measures):
    assert labels.said_in(title, labels.SAYS_MEASURE) == measures


def test_other_words():
    assert labels.role_of("Years in Which Losses Were Incurred") == "origin"
    assert re.search(labels.ESTIMATE, labels.words("Best Estimate"))
    assert labels.said_in("Défense recours", labels.SAYS_OTHER) == []
    assert labels.said_in("Nettoschadenaufwand", labels.SAYS_BASIS) == ["net"]
    assert labels.heading_cumulative("Paiements non cumulés") is False
    assert [labels.unit_in(h) for h in ("Halbjahr", "Délai en mois", "Plan")] == [
        *("half", "month", None)
    ]
    assert [labels.scale_in(t) for t in ("en milliers", "in Tausend", "miles driven")] == [
        *(1000, 1000, None)
    ]
    assert [labels.subject_of(t) for t in ("Paid EL claims", "Motor DE")] == ["el", "motor de"]
    assert all(map(labels.is_period, ("Vorjahre", "2010 et antérieurs", "Anni precedenti")))
    assert labels.plain("Côte") != labels.plain("Cote")


def spellings(phrase, language):
    """Every text that a phrase stands for, worked out without its pattern."""
    if found := re.search(r"\{(\w+)\}", phrase):
        parts = VOCABULARY.phrases("parts", found[1], language)
        options = [s.replace(" ", "") for part in parts for s in spellings(part, language)]
    elif found := re.search(r"\(([^()]*)\)", phrase):
        options = ["", *found[1].split("/")]
    else:
        words = (word.split("/") for word in phrase.replace("*", "").split())
        return {labels.words(" ".join(chosen)) for chosen in product(*words)}
    head, tail = phrase[: found.start()], phrase[found.end() :]
    return {s for option in options for s in spellings(head + option + tail, language)}


@pytest.mark.slow
@pytest.mark.parametrize(
    "section",
    [
        *("headings", "vague headings", "measures", "accumulation", "bases", "other figures"),
        *("scales", "numbers"),
    ],
)
def test_each_phrase_has_its_own_meaning_and_no_other(section):
    gap = JOINED if "headings" in section else SPACED
    meanings = VOCABULARY.sections[section]
    patterns = {m: re.compile(VOCABULARY.whole(section, m, gap)) for m in meanings}
    wrong = {}
    for meaning, language in product(meanings, LANGUAGES):
        for phrase in VOCABULARY.phrases(section, meaning, language):
            for text in spellings(phrase, language):
                text = unaccented(text).replace(" ", gap)
                found = [m for m, pattern in patterns.items() if pattern.fullmatch(text)]
                wrong |= {} if found == [meaning] else {phrase: (text, found)}
    assert not wrong


def test_every_meaning_has_words_in_every_language_and_a_pattern_that_compiles():
    for section, meanings in VOCABULARY.sections.items():
        for meaning in meanings:
            re.compile(VOCABULARY.within(section, meaning))
            lacking = [k for k in LANGUAGES if not VOCABULARY.phrases(section, meaning, k)]
            assert section in ("compounds", "english") or not lacking, meaning


@pytest.mark.parametrize(
    ("french", "message"),
    [
        ("", "line 3: 'paid' has no line for fr"),
        ("fx: payé", "line 4: 'fx' of 'paid' is none of en, fr"),
        ("en: payé", "line 4: 'en' is given twice"),
        ("fr: payé(s", r"line 4: 'fr' of 'paid' has a stray '\('"),
        ("fr: payés?", r"line 4: .* stray '\?'"),
        ("fr: (de la) somme", "line 4: .* Brackets go around one word"),
        ("fr: [payé]", "line 4: .* words with commas"),
        ("fr: payé {perod}", "line 4: .* {perod}, which is not one of its parts"),
        ("fr: {period} payé", "line 4: .* Put quotes"),
    ],
)
def test_a_mistake_in_the_file_is_named_with_its_line(tmp_path, french, message):
    lines = ["en: paid", french, *(f"{language}: x" for language in LANGUAGES[2:])]
    (path := tmp_path / "words.yaml").write_text(
        "measures:\n  paid:\n" + "".join(f"    {line}\n" for line in lines), encoding="utf-8"
    )
    with pytest.raises(VocabularyError, match=message):
        Vocabulary(path)
