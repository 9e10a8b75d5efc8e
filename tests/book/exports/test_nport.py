"""Form N-PORT, on a made-up fund."""

import numpy as np
import pandas as pd
import pytest

import jaxrisk

WIGGLE = 1 + 0.01 * np.sin(np.arange(60)[::-1])
LEVELS = {"ACME": 50, "DE000QX00019": 20, "IDX": 6000, "EURUSD": 1.25}
PRICES = pd.DataFrame(
    {name: level * WIGGLE for name, level in LEVELS.items()}, pd.bdate_range(end="2025-06-30", periods=60)
)
MARKET = [PRICES, jaxrisk.Curve(flat=0.04, currency="USD"), jaxrisk.Curve(flat=0.02, currency="EUR")]


def investment(title, balance, value, more, ids="", cusip="N/A", currency="<curCd>USD</curCd>"):
    return (
        f"<invstOrSec><name>Issuer</name><title>{title}</title><cusip>{cusip}</cusip><identifiers>{ids}</identifiers>"
        f"<balance>{balance}</balance>{currency}<valUSD>{value}</valUSD>{more}</invstOrSec>"
    )


def debt(kind, rate):
    terms = f"<maturityDt>2030-06-30</maturityDt><couponKind>{kind}</couponKind><annualizedRt>{rate}</annualizedRt>"
    return f"<units>PA</units><debtSec>{terms}</debtSec>"


TICKER = '<ticker value="ACME"/>'
OPTION = f"""<derivativeInfo><optionSwaptionWarrantDeriv derivCat="OPT"><putOrCall>Put</putOrCall>
<writtenOrPur>Written</writtenOrPur><descRefInstrmnt><otherRefInst><identifiers>{TICKER}</identifiers></otherRefInst>
</descRefInstrmnt><shareNo>100</shareNo><exercisePrice>48</exercisePrice><expDt>2025-12-19</expDt>
</optionSwaptionWarrantDeriv></derivativeInfo>"""
FUTURE = """<derivativeInfo><futrDeriv derivCat="FUT"><payOffProf>Short</payOffProf><descRefInstrmnt><indexBasketInfo>
<indexName>An index</indexName><indexIdentifier>IDX</indexIdentifier></indexBasketInfo></descRefInstrmnt>
<expDate>2025-09-19</expDate><notionalAmt>-120000</notionalAmt></futrDeriv></derivativeInfo>"""
FORWARD = """<derivativeInfo><fwdDeriv derivCat="FWD"><amtCurSold>1000</amtCurSold><curSold>EUR</curSold>
<amtCurPur>1280</amtCurPur><curPur>USD</curPur><settlementDt>2026-06-30</settlementDt></fwdDeriv></derivativeInfo>"""
IN_EUROS = '<currencyConditional curCd="EUR" exchangeRt="0.8"/>'
PRICED = [
    investment("Acme", 100, 5000, "<payoffProfile>Short</payoffProfile><assetCat>EC</assetCat>", TICKER),
    investment("Werk", 10, 250, "<assetCat>EC</assetCat>", '<isin value="DE000QX00019"/>', currency=IN_EUROS),
    investment("Acme 0.2%", 1000, 830, debt("Fixed", 0.2), TICKER, cusip="99QX1AAA1"),
    investment("Government fund", 700, 700, "<assetCat>STIV</assetCat>", cusip="99QX3CCC3"),
    investment("Acme put", 3, -450, OPTION),
    investment("Index future", 2, 310, FUTURE),
    investment("Hedge", 1, 5, FORWARD),
]
UNPRICED = [
    investment("Floater", 1000, 1000, debt("Floating", 5)),
    investment("Swap", 1, 40, '<derivativeInfo><swapDeriv derivCat="SWP"/></derivativeInfo>'),
]


@pytest.fixture
def form(tmp_path):
    def write(investments, prolog=""):
        (tmp_path / "primary_doc.xml").write_text(
            f'<?xml version="1.0" encoding="UTF-8"?>{prolog}<edgarSubmission xmlns="http://www.sec.gov/edgar/nport">'
            "<formData><genInfo><repPdDate>2025-06-30</repPdDate></genInfo><fundInfo><cshNotRptdInCorD>12"
            f"</cshNotRptdInCorD></fundInfo><invstOrSecs>{''.join(investments)}</invstOrSecs></formData></edgarSubmission>"
        )
        return tmp_path / "primary_doc.xml"

    return write


def test_each_kind_of_investment_has_the_value_that_its_terms_give(form):
    result = jaxrisk.risk(form(PRICED), MARKET, window=20, greeks=False)
    forward = 1280 * np.exp(-0.04) - 1250 * np.exp(-0.02)
    np.testing.assert_allclose(result.positions["value"], [-5000, 250, 830, 700, -450, 0, forward, 12], atol=1e-6)
    assert [each for each in result.warnings if "we value it" in each] == []
    assert "Index future: no multiplier is given, so it is taken as 10, from its notional." in result.warnings
    assert result.position_pnl["Index future"].iloc[-1] == pytest.approx(-120_000 * (1 / WIGGLE[-2] - 1), rel=0.05)


def swap(category, terms, units="NC"):
    dates = "<terminationDt>2027-06-30</terminationDt><notionalAmt>60000</notionalAmt>"
    contract = f'<derivativeInfo><swapDeriv derivCat="SWP">{terms}{dates}</swapDeriv></derivativeInfo>'
    return f"<units>{units}</units><assetCat>{category}</assetCat>{contract}"


def test_swaps_of_rates_and_of_returns_are_read(form):
    fixed = '<fixedRecDesc curCd="USD" fixedRt="5.0"/>'
    floating = '<floatingPmntDesc curCd="USD" floatingRtIndex="SOFR" floatingRtSpread="0"/>'
    stock = f"<descRefInstrmnt><otherRefInst><identifiers>{TICKER}</identifiers></otherRefInst></descRefInstrmnt>"
    index = (
        "<descRefInstrmnt><indexBasketInfo><indexIdentifier>IDX</indexIdentifier></indexBasketInfo></descRefInstrmnt>"
    )
    swaps = [
        investment("Rates", 1, 1100, swap("DIR", fixed + floating)),
        investment("Acme return", 1000, 2000, swap("DE", f"{stock}<otherRecDesc/>{floating}", "NS")),
        investment("Index return", 1, -300, swap("DE", f"{index}{fixed}<otherPmntDesc/>")),
    ]
    result = jaxrisk.risk(form(swaps), MARKET, window=20, greeks=False)
    discounts = np.exp(-0.04 * np.array([1, 2]))
    rates = 60_000 * (0.05 * 365 / 360 * discounts.sum() + discounts[-1] - 1)
    np.testing.assert_allclose(result.positions["value"].iloc[:3], [rates, 2000, -300])
    last_pnl = result.position_pnl[["Acme return", "Index return"]].iloc[-1]
    np.testing.assert_allclose(last_pnl, np.array([50_000, -60_000]) * (1 / WIGGLE[-2] - 1))
    with pytest.raises(jaxrisk.InputError, match="the unit of its fixed rate or of its spread is not clear"):
        jaxrisk.risk(form([swaps[0].replace("5.0", "0.05")]), MARKET, window=20)


def test_what_the_form_leaves_open_is_listed(form):
    with pytest.raises(jaxrisk.InputError, match=r"(?s)2 rows cannot be priced.*row 2.*floating.*row 3.*SWP"):
        jaxrisk.risk(form([PRICED[0], *UNPRICED]), MARKET, window=20)


@pytest.mark.parametrize(
    ("investments", "prolog", "message"),
    [
        ([investment("&b;", 1, 1, "")], '<!DOCTYPE x [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]>', "it has a DOCTYPE"),
        (["<invstOrSec>"], "", "its XML is broken"),
        ([investment("Acme", "many", 1, "")], "", 'row 1: "many" is no number'),
    ],
)
def test_a_damaged_form_is_refused(form, investments, prolog, message):
    with pytest.raises(jaxrisk.InputError, match=message):
        jaxrisk.risk(form(investments, prolog), MARKET, window=20)


def test_a_layout_that_skips_rows_is_refused(form):
    with pytest.raises(jaxrisk.InputError, match="no effect on form N-PORT"):
        jaxrisk.risk(form(PRICED), MARKET, window=20, layout={"skip": ["ACME"]})
