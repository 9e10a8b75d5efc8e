import pytest

from jaxrisk import InputError, prepare
from jaxrisk.market.tenors import parse_tenor
from tests.markets import stocks, table

CURVE = '[[curve]]\ncurrency = "USD"\nfile = "rates.csv"\n'
PRICES = '[[prices]]\nfile = "prices.csv"\n'


@pytest.fixture
def toml(tmp_path):
    table(A=[10, 11, 12], B=[3, 2, 3]).to_csv(tmp_path / "prices.csv")
    table(DGS10=[4.0, 4.1, 4.2]).to_csv(tmp_path / "rates.csv")
    table(VIX=[18, 19, 20]).to_csv(tmp_path / "vix.csv")

    def write(text, encoding="utf-8"):
        (tmp_path / "market.toml").write_text(text, encoding)
        return tmp_path / "market.toml"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_toml_file_describes_the_files_beside_it(toml, encoding):
    text = PRICES + CURVE + 'columns = { DGS10 = "10Y" }\nunit = "percent"\n'
    text += '[[volatility]]\nunderlying = "A"\nfile = "vix.csv"\nunit = "percent"'
    option = stocks(A=1).assign(type="option", right="put", strike=10, expiry="2025-01-01")
    model = prepare(option, toml(text, encoding))
    assert dict(zip(model.factors, model.market, strict=True)) == pytest.approx(
        {"A": 12, "A vol": 0.2, "USD 10Y": 0.042}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[[prices]\n", "not valid TOML.*line 1"),
        ('[[price]]\nfile = "prices.csv"', 'Did you mean "prices"'),
        ('[prices]\nfile = "prices.csv"', "two brackets"),
        ("version = 2\n" + PRICES, "reads version 1"),
        ("[[prices]]", "entry 1: no table is named"),
        (PRICES + 'name = "A"', "table of one series"),
        (PRICES + 'columns = { C = "C" }', 'no column "C"'),
        (
            PRICES + CURVE + 'unti = "percent"',
            r'\[\[curve\]\] entry 1: unknown setting "unti". Did you mean "unit"',
        ),
        (PRICES + CURVE + 'quotes = "yield"', "\"quotes\" is 'yield'.*'zero', 'par', 'deposit-swap', 'discount'"),
        (PRICES + '[[curve]]\nfile = "rates.csv"', '"currency" is missing'),
        (PRICES + CURVE, 'column "DGS10" of rates.csv names no tenor'),
        (PRICES + '[[fx]]\nfile = "vix.csv"', "names no exchange rate"),
        (PRICES + "[proxies]\nA.L = 'B'", "with quotes"),
    ],
)
def test_mistakes_in_the_toml_are_named(toml, text, message):
    with pytest.raises(InputError, match=f"^market.toml.*{message}"):
        prepare(stocks(A=1), toml(text))


@pytest.mark.parametrize(
    ("header", "tenor"),
    [
        *[("3M", "3M"), ("10 Yr", "10Y"), ("12m", "1Y"), ("0.5Y", "6M"), ("1Y6M", "18M"), ("O/N", "1D")],
        *[("2 weeks", "2W"), ("1.5 Month", "6W"), ("Spot rate, 5-year maturity (SR_5Y)", "5Y")],
        *[("DGS10", "None"), ("10", "None"), ("5Y5Y", "None"), ("2Y minus 3M", "None")],
    ],
)
def test_tenors_are_read_from_headers_and_never_guessed(header, tenor):
    assert str(parse_tenor(header)) == tenor
