"""No term is dropped: columns that stop a run, labels that pass, and --label."""

import json

import pandas as pd
import pytest

from jaxrisk import InputError
from jaxrisk.engine.book_reading import BookReader
from jaxrisk.engine.settings import Settings
from jaxrisk.files.cells.dialect import Dialect
from jaxrisk.market.market_data import MarketData
from jaxrisk.notes import warnings_among
from tests.markets import walks

PRICES = walks(6, QXLA=150, B=40, EURUSD=1.25)
HELD = {"id": "x", "quantity": 5, "currency": "USD"}
ROWS = {
    "stock": HELD,
    "short stock": HELD | {"quantity": -5},
    "bare": {"id": "x", "quantity": 5},
    "cash": HELD | {"type": "cash"},
    "option": HELD | {"type": "option", "right": "call", "strike": 100, "expiry": "2027-06-15"},
    "barrier": HELD | {"type": "barrier"},
    "forward": HELD | {"type": "forward", "strike": 100, "expiry": "2027-06-15"},
    "bond": HELD | {"type": "bond", "quantity": 1e6, "coupon": 0.0625, "maturity": "2041-03-15"},
    "floater": HELD | {"type": "frn", "maturity": "2031-03-15", "frequency": 4},
    "linker": HELD | {"type": "linker"},
    "callable": HELD | {"type": "callable"},
    "swap": HELD | {"type": "swap", "side": "pay", "rate": 0.04, "maturity": "2031-03-15"},
    "cds": HELD | {"type": "cds", "side": "sell"},
    "inflation swap": HELD | {"type": "inflation_swap", "side": "pay"},
}
TERMS = {
    "stock": """Mult=100; Contract Size=50; CONT_SIZE=50; lotSize=10; Multiplier (x)=100; multipler=100; Long/Short=S;
        L/S=Short; B/S=S; Buy/Sell=SELL; direction=-1; Trade Side=SLD; is_short=True; is_long=False; position=Short;
        action=Sell to Open; strategy=short; xyz=S; Put/Call=P; PUTCALL=C; Strike Price=90; kind=put; cpn=5;
        Maturity Date=2030-01-01; Expiration=20270115; leverage=3; pool factor=0.8; quanto=yes; ccy=EUR;
        Price Currency=USd; vesting=2027-01-01:50; unit=thousands; side=sell; price_scale=0.01;
        L/S=-; Short Qty=5; ShortQuantity=-5""",
    "short stock": "Long/Short=Long; side=buy; L/S=+; Short Qty=100",
    "bare": "Währung=EUR; Market Currency=EUR; FX Rate=1.1; Security Type=Option; settlement currency=EUR",
    "option": """Mult=100; cash dividends=2026-09-01 1.5; Dvd Amt=1.5; div_yld=2%; dividents=1.5; ex_date=2026-09-01;
        events=2026-09-01 1.5, 2026-12-01 1.5; cash=1.5@2026-09-01; extra=01/09/2026:1,5; knock_in_level=80; KO=120;
        feature=down-and-out; Exercise Style=A; style=American; kind=Bermudan; implied vol=0.3; IV=30%; sigma=0.2;
        Settlement Currency=EUR; fx rate=1.1; OptionType=Put; strike2=110; lookback=yes; underlying2=B; borrow=0.02;
        risk_free_rate=0.03; participation=80%; payoff=digital; averaging=monthly; Sign=-1; price_multiplier=100""",
    "barrier": "frequency=12; exercise=american",
    "forward": "exercise=american; delivery date=2027-09-15; fixing_date=2027-06-11",
    "bond": """amortisation=linear; Amortization Type=annuity; amort_sched=x; sinking fund=Y; SINKABLE=Y; Factor=0.75;
        lookback=5; lockout=2; in_arrears=true; discount_curve=OIS; ex_dividend_days=7; knock_in_level=80;
        step-up=0.25%; StepUpDate=2030-03-15; day count basis=30/360; DAY_CNT_DES=ACT/360; basis=ACT/365; dc=1;
        method=30E/360; cpn=5; Coupon (%)=6.5; CPN_FREQ=4; couponfrequency=4; pays=quarterly; coupon type=FLOATING;
        Next Call Date=2030-03-15; callable=Y; make whole=25; Redemption Price=105; face value=1000; Par Value=500;
        Dated Date=2026-03-01; business day convention=Following; eom=false; holidays=UK; recovery=0; PIK=yes;
        index ratio=1.2; conversion ratio=20; perpetual=yes; first coupon=2026-09-15; pay delay=2; exercise=bermudan;
        clean_price=92.5; dirty_price=94; last_price=92.5; PX_LAST=92.5; market_price=92.5; quote=92-16; yield=7%;
        YTM (%)=7; Yield to Worst=7; oas=250; z_spread=250; ZSpread=250; Bid=92; Price ($)=92.5; mid=92;
        Security Type=TIPS; Security Type=Inflation-Linked Note; Bond Type=FRN; Structure=Callable; Linker=Y; FRN=yes;
        Structure=Senior Convertible; Structure=Amortizing; Outstanding=600000; MTM=92.5; BVAL=101,25;
        Valuation=99-16""",
    "floater": """reset=quarterly; Reset Days=2; margin=0.5%; index=SOFR; Floor Rate=0; rate cap=6%; float_frequency=2;
        discount margin=120; obs shift=2; compounding=daily; float_day_count=ACT/365""",
    "swap": """Pay/Receive=Receive; leg=receive fixed; B/S=Sell; notional=1000000; fixed_rate=0.05; gearing=0; floor=0;
        Effective Date=2027-01-01; termination date=2032-01-01; CSA=EUR; exercise=bermudan; stub=long""",
    "cds": "protection=buy; Recovery Rate=0.25",
    "inflation swap": "frequency=1; yoy=true",
}
LABELS = {
    "stock": """desk=Options; rating=B; rating=Sell; Analyst Rating=Sell; recommendation=Buy; analyst=S; size=S; size=L;
        size=large; size=100; sector=Energy; strategy=long/short equity; isin=US99QX1AAA10; Trade Date=2024-01-02;
        cost=100; Cost Basis=100; Market Value=750; Last Price=150; price=150; price=n.a. (halted); prices=150;
        notes=sell before 2025-01-01; Dividend Date=2024-05-01; dividends=2026-09-01 1.5; Dividend Yield=2.8%;
        Dividend Currency=EUR; ex_dividend_date=2024-05-01; Market Cap=1e9; volatility=0.3; implied vol=0.3; beta=1.2;
        Short Name=Quillax; Short Interest=4%; Long Description=x; style=Growth; factor=Momentum; region=European;
        Mult=1; Mult=1.00; leverage=1; Long/Short=L; B/S=Buy; side=long; is_short=False; Mult=; strike price=--;
        index=S&P 500; Share Class=C; ticker=S; Holding Period=Short; Term=Long; ccy=usd; Base Currency=EUR;
        FX Rate=1.1; settlement date=2024-01-04; Next Earnings Call=2024-05-01; updated=2024-01-02 10:30;
        asof=2024-01-02 10:30:00; Security Type=Equity; Asset Class=Bond; Weight (%)=5; Notional Value=750;
        Leverage Ratio=2.5; exercise=american; frequency=2; day_count=ACT/360; unit=barrels; direction_label=Short;
        expense ratio=0.1%; Exp Ratio=0.1%; exp_return=0.07; target price=180; stop loss=120; Multi Asset=yes;
        P/E=20; P/L=20; Price/Book=2; margin=30%; Contact=Jo; Director=Jo; Division=North; coverage=x; Holding=Quillax;
        Review Frequency=quarterly; cusip=99QX10104; sedol=2046251; lei=5493001KJTIIGC8Y1R12; Account Type=Margin;
        Currency Hedged=yes; Currency Name=US Dollar; Security Type=Common Stock; L/S=+; Short Qty=0;
        is_short=-; MTM=150; Outstanding=1e9; Shares Short=2e6""",
    "short stock": "Long/Short=S; side=short; direction=Sell; L/S=-; Short Qty=5",
    "bare": "ccy=USD; FX Rate=1.00; ticker=USD; desk=Futures; Reporting Currency=EUR",
    "cash": "Interest Rate=2%; price=100; bank=Acme",
    "option": """Put/Call=C; Strike Price=100.00; Expiration=2027-06-15; Exercise Style=European; delta=0.5; price=6.1;
        Last Price=6.1; premium=6.1; Underlying Price=150; Days to Expiry=30; Expiry Bucket=1Y; region=American;
        strategy=covered call; settlement=cash; moneyness=ATM; Open Interest=500; Volume=20; Realised Vol=0.2;
        frequency=2; calendar=US; dividends=0; Trade Date=2024-01-02; Settlement Currency=USD; quanto=no""",
    "bond": """cost price=99; Purchase Price=99; avg_cost=99; Book Yield=5%; Market Value=940625;
        Accrued Interest=15625;
        Price Date=2024-01-02; Price Source=BVAL; issuer=Acme; Credit Rating=BBB; seniority=Senior; duration=9.5;
        Mod. Duration=9; Spread Duration=9; convexity=1.1; DV01=900; Maturity Bucket=10Y+; Years to Maturity=15;
        High Yield=yes; callable=No; sinking fund=N; pool factor=1.0; Par Value=1000000; cpn=6.25%; coupon type=Fixed;
        Amount Outstanding=5e8; benchmark=UST 10Y; index=0; exercise=european; amortisation=bullet; Coupon Income=5;
        settlement date=2024-01-04; Issue Price=99.5; country=US; float_frequency=4; Interest Rate Risk=high;
        Security Type=Corporate; Structure=Non-Callable; Structure=Bullet; Linker=N; desk=TIPS; rating=AA; MTM=940625;
        Outstanding=1000000; Valuation=940,625; Valuation Date=2024-01-02; Valuation Method=BVAL; MTM P&L=25""",
    "linker": "Security Type=TIPS; Linker=Y",
    "callable": "Structure=Callable",
    "floater": "float_frequency=4; Initial Margin=5; Bond Type=FRN",
    "swap": """Pay/Receive=Pay; direction=Payer; Long/Short=Long; counterparty=Acme; Clearing House=LCH; price=0.3;
        NPV=5""",
    "cds": "B/S=Sell; Reference Entity=Acme",
    "inflation swap": "frequency=0",
}


def cases(table):
    pairs = [(row, pair.strip().split("=")) for row, text in table.items() for pair in text.split(";")]
    return [(row, heading, cell) for row, (heading, cell) in pairs]


def read(rows, candidates=None, **options):
    market = MarketData([], Dialect(), [])
    return BookReader(pd.DataFrame(rows), Settings.parse(options), lambda: market, candidates=candidates).positions()


def fault(rows, **options):
    try:
        read(rows, **options)
    except InputError as error:
        return str(error)
    return ""


def test_a_term_stops_the_run_with_its_name_unless_it_is_declared_a_label():
    missed = [case for case in cases(TERMS) if case[1] not in fault([ROWS[case[0]] | {case[1]: case[2]}])]
    assert missed == []
    for row, heading, cell in cases(TERMS):
        declared = read([ROWS[row] | {heading: cell}], labels=[heading])
        assert cell in declared.labels().iloc[0].tolist()


def test_labels_and_cells_that_change_nothing_pass():
    faults = [fault([ROWS[row] | {heading: cell}]) for row, heading, cell in cases(LABELS)]
    assert [each for each in faults if each] == []


@pytest.mark.parametrize(
    ("heading", "cells", "stops"),
    [
        ("pos", "L S L", True),
        ("book", "Long Short Other", True),
        ("flag", "C P C", True),
        ("sign", "+ - +", True),
        ("L/S", "+ – +", True),
        ("L/S", "- - -", True),
        ("L/S", "L - L", False),
        ("side", "+ - +", True),
        ("size", "S M L", False),
        ("size", "S L L", False),
        ("call", "Buy Hold Sell", False),
        ("bucket", "short medium long", False),
        ("grade", "B S B", False),
    ],
)
def test_a_column_is_judged_by_all_its_values(heading, cells, stops):
    assert bool(fault({"id": list("abc"), "quantity": 5, heading: cells.split()})) == stops


def test_a_label_that_calls_one_long_position_short_is_a_warning():
    positions = read({"id": list("abc"), "quantity": 5, "theme": ["macro", "value", "short"]})
    assert "theme does not make a position short" in warnings_among(positions.notes)[0]


def test_the_price_of_a_position_with_parts_gets_a_warning():
    note = HELD | {"id": "note", "type": "structured_note", "price": 97}
    positions = read([note, ROWS["bond"] | {"part_of": "note", "price": 92.5}])
    assert warnings_among(positions.notes) == ["note: its price is not used, as it is worth the sum of its parts."]


def test_one_error_names_every_term_with_its_remedy_and_no_label():
    terms = {"amortisation": "linear", "lookback": 5, "in_arrears": True, "discount_curve": "OIS", "knock_in_level": 80}
    message = fault([ROWS["bond"] | terms | {"ex_dividend_days": 7, "desk": "Credit"}])
    assert [name for name in (*terms, "ex_dividend_days", "desk") if f"--label {name}." not in message] == ["desk"]
    assert 'Did you mean "multiplier"' in fault([ROWS["option"] | {"Mult": 100}])
    assert "quantity negative" in fault([HELD | {"Long/Short": "S"}])
    assert "--label 'Contract Size'" in fault([HELD | {"Contract Size": 5}])


def test_a_second_spelling_of_a_term_must_agree_with_the_first():
    assert fault([ROWS["option"] | {"multiplier": 100, "Mult": "100.0"}]) == ""
    assert 'its multiplier is "10"' in fault([ROWS["option"] | {"multiplier": 10, "Mult": 100}])


@pytest.mark.parametrize("kind", ["bond", "zero", "inverse_floater", "puttable", "convertible_bond", "inflation_bond"])
def test_a_quote_stops_a_bond_that_has_no_price_and_never_a_stock(kind):
    stock = HELD | {"id": "s", "px_last": 150}
    assert fault([stock, HELD | {"type": kind}]) == ""
    assert 'row 2 (id "x"): column "px_last"' in fault([stock, HELD | {"type": kind, "px_last": 92.5}])
    assert "px_last" not in fault([stock, HELD | {"type": kind, "px_last": 92.5, "price": 92.5}])


def test_a_known_column_that_is_declared_a_label_is_grouped_by_and_not_priced(command, tmp_path):
    PRICES.to_csv(tmp_path / "p.csv")
    (tmp_path / "book.csv").write_text("id,Quantity,Currency,Type,Side\nQXLA,100,USD,Cash,sell\nB,10,USD,Margin,buy\n")
    run = command("risk book.csv --market p.csv --label Type --label side --group-by type,side --json")
    groups = json.loads(run.out)["groups"]
    assert {row["group"]: row["value"] for row in groups["type"]} == pytest.approx({"Cash": 15_000, "Margin": 400})
    assert {row["group"] for row in groups["side"]} == {"sell", "buy"}
    run = command("risk book.csv --market p.csv --label Tpye")
    assert (run.status, '"Tpye" names no column of book.csv. Did you mean "Type"' in run.err) == (2, True)


def test_holdings_files_and_hedge_candidates_are_guarded_and_take_labels(tmp_path):
    (tmp_path / "fund.csv").write_text("id,quantity,Mult\nB,2,100\n")
    fund = [{"id": "f", "type": "fund", "quantity": 1, "holdings": str(tmp_path / "fund.csv")}]
    assert fault(fund).startswith('fund.csv, row 2 (id "B"): column "Mult"')
    assert fault(fund, labels=["mult"]) == ""
    using = pd.DataFrame([{"id": "B", "Mult": 100, "max_trade": 0}])
    assert fault([HELD], candidates=using).startswith('using, row 1 (id "B"): column "Mult"')
    assert fault([HELD], candidates=using, labels=["Mult"]) == ""


@pytest.mark.parametrize("name", ["Individual-Positions-2025-06-30", "Portfolio_Positions_Jun-30-2025"])
def test_the_other_columns_of_a_brokers_stock_are_labels(shared_data, name):
    lines = (shared_data / "holdings" / f"{name}.csv").read_text("utf-8-sig").splitlines()
    start = next(number for number, line in enumerate(lines) if "Symbol" in line)
    export = pd.read_csv(shared_data / "holdings" / f"{name}.csv", skiprows=start, nrows=3, index_col=False, dtype=str)
    stock = export[export["Symbol"] == "QXMB"].iloc[0].dropna().to_dict()
    assert (
        fault([{"id": "QXMB", "amount": 1} | {k: v for k, v in stock.items() if k not in ("Quantity", "Type")}]) == ""
    )
