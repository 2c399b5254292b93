"""Every column of a terms table is applied, or plain, or stops the run."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import bnc

LOSSES = """year,day,event,contract,peril,loss
1,40,11,Acme,wind,12000000
1,250,12,Acme,wind,30000000
1,300,13,Acme,quake,18000000
3,200,14,Acme,wind,8000000
4,100,15,Acme,wind,16000000
7,260,16,Acme,wind,4000000
"""
YEARS = bnc.read_losses(
    pd.DataFrame(
        [line.split(",") for line in LOSSES.split()[1:]], columns=LOSSES.split()[0].split(",")
    ),
    years=10,
)
LAYER = "attachment=5000000|limit=10000000"
PRICED = LAYER + "|premium=4000000"
VAR = bnc.Minimize("var", return_period=5)
# By hand, 10m xs 5m takes 7 + 10 + 10, 3 and 10 million in the years 1, 3 and 4.
UNLIMITED, ONE_REINSTATEMENT, NONE, GROUND_UP = 4.0e6, 3.3e6, 2.3e6, 8.8e6


def table(cells):
    """One layer on Acme, from "name=cell|name=cell"."""
    pairs = [cell.split("=") for cell in re.split(r"\|(?=[^|]*=)", cells) if cell]
    return {"contract": ["L1"], "subject": ["Acme"], **{name: [cell] for name, cell in pairs}}


def problem(terms, *constraints, losses=YEARS, **settings):
    terms = bnc.read_terms(table(terms) if isinstance(terms, str) else terms, **settings)
    return bnc.Problem(losses, terms=terms, objective=VAR, constraints=constraints)


def figures(problem):
    impact = bnc.impact(problem)
    return {figure.name: figure.after for figure in impact.figures} | {"warnings": impact.warnings}


@pytest.fixture
def impact_of_file(tmp_path, command):
    def run(terms, *flags, data="", verb="impact"):
        (tmp_path / "losses.csv").write_text(LOSSES)
        (tmp_path / "terms.csv").write_text(terms, encoding="utf-8")
        (tmp_path / "problem.toml").write_text(
            f'[data]\nlosses = "losses.csv"\nyears = 10\nterms = "terms.csv"\n{data}\n'
            '[objective]\nminimize = "var"\nreturn_period = 5\n'
        )
        return command(verb, tmp_path / "problem.toml", *flags)

    return run


@pytest.mark.parametrize(
    ("cells", "expected_loss"),
    [
        ("attachment=5000000|OccLimit=10000000", UNLIMITED),
        ("Attachment (USD)=5000000|Limit (USD)=10000000", UNLIMITED),
        ("ATTACHMENT_USD=5000000|limitusd=10000000", UNLIMITED),
        ("Retention ($m)=5|Limit, USD m=10", UNLIMITED),
        ("Excess (€'000)=5,000|100% Limit in kEUR=10000", UNLIMITED),
        ("Priority=5000000|Cover=10000000", UNLIMITED),
        ("Attachment Point=5m|Exhaustion Point=15m", UNLIMITED),
        ("Layer terms=10m xs 5m", UNLIMITED),
        ("Structure=USD 10,000,000 excess of USD 5,000,000", UNLIMITED),
        ("limit=$10M XS $5M", UNLIMITED),
        ("Layer=10m xs 5m|" + LAYER, UNLIMITED),
        ("Layer=unlimited xs Nil", GROUND_UP),
        ("attachment=5,000k|limit=0.01bn|aggregate_deductible=Nil|aggregate_limit=n/a", UNLIMITED),
        ("RiskLimit=0|RiskAttachment=0|OccLimit=10000000|OccAttachment=5000000|AggLimit=0", 4e6),
        ("OccLimit=0|OccAttachment=5000000|Reinstatement=0", 5.9e6),
        ("attachPt=5000000|occurLimit=10000000|numOfReinst=1|aggregateLimit=0", ONE_REINSTATEMENT),
        ("deductible=5e6|cover=1e7|aggr_cover=inf|n_reinst=1|share=1|retention=True", 3.3e6),
        ("deductible=5e6|cover=1e7|aggr_deductible=3e6|aggr_cover=2e7|basis=regular", 2.7e6),
        ("Attachment=5m|Limit=10m|Agg Attachment=3m|Agg Limit=20m", 2.7e6),
        ("Attachment=5m|Limit=|Event Limit=10m", UNLIMITED),
        ("Structure=10,000,000 x 5,000,000", UNLIMITED),
        ("Structure=10mx5m e.e.l.", UNLIMITED),
        ("Occ Ret x1000=5000|limit.value=10m|Reinstatement=Single shot", NONE),
        (LAYER + "|Annual Cap=20m", ONE_REINSTATEMENT),
        (LAYER + "|reinstatements=Nil", NONE),
        (LAYER + "|No. of Reinstatements=one", ONE_REINSTATEMENT),
        (LAYER + "|Wiederauffüllung=1@100%", ONE_REINSTATEMENT),
        (LAYER + "|reinstatements=unlimited free", UNLIMITED),
    ],
)
def test_terms_are_read_under_their_usual_names_and_as_brokers_type_them(cells, expected_loss):
    found = figures(problem(cells))
    assert (found["expected_loss"], found["warnings"]) == (pytest.approx(expected_loss), ())


@pytest.mark.parametrize(
    ("cells", "profit"),
    [
        # With one reinstatement, 1 + 0.3 + 1 limits are bought back in ten years.
        ("reinstatements=1@100%", 4 + 0.92 - 3.3),
        ("reinstatements=1 at 50% pro rata as to amount", 4 + 0.46 - 3.3),
        ("reinstatements=1|reinstatement_rate=free", 4 - 3.3),
        ("reinstatements=1 free, 1 @ 100%", 4 + 0.4 - 4),
        ("reinstatements=1@100%,1@50%", 4 + 0.92 + 0.2 - 4),
        ("reinstatements=2|ReinstatementCharge=1;0.5", 4 + 0.92 + 0.2 - 4),
        ("n_reinst=2|reinst_percentage=[1, 0.5]", 4 + 0.92 + 0.2 - 4),
        ("numOfReinst=1|reinstCharge=100", 4 + 0.92 - 3.3),
        ("Reinstatement Count=1|Reinstatement (%)=50", 4 + 0.46 - 3.3),
        ("reinstatements=1;0.1|0.5;0", 4 + 0.9 * 0.92 + 0.2 - 4),
        ("reinstatements=1@100%|Reinstatement Brokerage=0|costs=10%", 3.6 + 0.92 - 3.3),
        ("Reinstatements @ 50%=1", 4 + 0.46 - 3.3),
        ("Reinst (100%)=1", 4 + 0.92 - 3.3),
        ("reinstatements=1st free 2nd (100%)", 4 + 0.4 - 4),
        ("Brokerage %=1|Commission=0", 3.96 - 4),
        ("Brokerage=10%", 3.6 - 4),
        ("Brokerage (%)=10", 3.6 - 4),
        ("aggregate_limit=20000000|reinstatement_rate=100%", 4 + 0.92 - 3.3),
        ("aggregate_limit=15m|reinstatements=3@100%", 4 + 0.4 * 1.3 - 2.8),
        ("aggregate_limit=10m|reinstatements=1@100%", 4 - 2.3),
    ],
)
def test_reinstatements_and_costs_give_the_profit_worked_by_hand(cells, profit):
    found = figures(problem(f"{LAYER}|Deposit Premium=4m|{cells}"))
    assert (found["profit"], found["warnings"]) == (pytest.approx(1e6 * profit), ())


@pytest.mark.parametrize(
    "cells",
    [
        "rating=A+|broker=Northgate|Region=US|Line=Property|Cover=Cat XL|Priority=High",
        "score=7.5|Tier=2|UW Year=2027|Program ID=123456|Notes=renewed 3 times",
        "Expected loss=1250000|TIV=20000000000|capital=20000000|ROL=40%|Loss ratio=65%",
        "Attachment probability=2%|Exhaustion return period=50|Expiring limit=8000000",
        "CededPercent=1|PlacedPercent=100%|pcntCovered=100|pcntRetent=100|Participation=1",
        "Inception=2027-01-01|Expiry=2027-12-31|Quote date=2026-11-03|AggPeriod=365",
        "effectDate=01/07/2027|expireDate=30/06/2028|Period=12 months",
        "ReinsInceptionDate=2027-06-01|ReinsExpiryDate=2027-11-30|UseReinsDates=N",
        "InuringPriority=2|Currency=USD|LossSet Currency=usd|ReinsFXrate=1|nth=1",
        "ReinsType=CXL|AttachmentBasis=LO|ReinsPeril=AA1|Perils covered=Wind; Quake",
        "Inception=2027-01-01|Offer date=2026-11-02|Deadline=2026-12-01|Period=FY27|Term=12 mo",
        "Aggregate TIV=9e9|Agg EL=1200000|Market cap=4e9|P(attach)=2%|Exhaustion=1%|Cession ID=7",
        "Date=2026-11-02|Response=2026-12-15|Attach %=12|Cap score=3|Participation year=2027",
        "Line=P1|Order=1|Region=EUR|Currency=USD|Modelled loss=1200000|Volatility=30%",
        "Sublimit=|Loss corridor=None|OriginalCurrency=JPY|Currency=USD|Limit basis=UNL",
    ],
)
def test_plain_columns_and_terms_without_effect_stay_plain(cells):
    plain = problem(f"{PRICED}|{cells}")
    found = figures(plain)
    assert (found["expected_loss"], found["warnings"]) == (UNLIMITED, ())
    unused = next(line for line in plain.summary().splitlines() if line.startswith("Unused"))
    assert all(repr(cell.split("=")[0]) in unused for cell in cells.split("|"))


@pytest.mark.parametrize(
    ("cells", "column", "message"),
    [
        ("attachment=5m|Haftung=10000000", "Haftung", "has no limit"),
        ("Priorität=5 Mio|limit=10m", "Priorität", "has no attachment"),
        ("Structure=10 Mio. nach 5 Mio.", "Structure", "reads like a layer"),
        ("Type=30% QS", "Type", "reads like a layer"),
        (LAYER + "|AAD=TBA", "AAD", "not an amount"),
        (LAYER + "|Reinstatement premium=pro rata", "Reinstatement premium", "not a rate"),
        (LAYER + "|Notes=AAD 2m", "Notes", "aggregate term"),
        (LAYER + "|AAL=25m", "AAL", "annual cover"),
        (LAYER + "|Drop down=Yes", "Drop down", "named like a term"),
        (LAYER + "|Period=Jun-Nov", "Period", "period"),
        (LAYER + "|ReinsPeril=WW1", "ReinsPeril", "narrow the cover"),
        (LAYER + "|Expiry=-1", "Expiry", "one whole year"),
        (LAYER + "|Product=Cat Agg", "Product", "year's total"),
        (LAYER + "|Perils=All excl. EQ", "Perils", "peril = 'quake'"),
        (LAYER + "|Brokerage=10%|Commission=10%", "Commission", "Add them up"),
        ("Anteil=30%", "Anteil", "no attachment or limit"),
        ("Notes=Cat XL, 10m xs 5m, 168 hours", "Notes", "reads like a layer"),
        (LAYER + "|Notes=with 1 reinstatement", "Notes", "reads like reinstatements"),
        (LAYER + "|Jahreshöchstleistung=20000000", "Jahreshöchstleistung", "multiple of the limit"),
        (LAYER + "|Limit per year=25000000", "Limit per year", "named like a term"),
        (LAYER + "|Quake sublimit=2500000", "Quake sublimit", "named like a term"),
        (LAYER + "|Profit commission=20%", "Profit commission", "named like a term"),
        (LAYER + "|CededPercent=30%", "CededPercent", "ceded share"),
        (LAYER + "|% placed=95", "% placed", "placed share"),
        (LAYER + "|pcntPlaced=1", "pcntPlaced", "placed share"),
        (LAYER + "|Signed line=0.075", "Signed line", "current_share"),
        (LAYER + "|Co-participation=5%", "Co-participation", "retained share"),
        (LAYER + "|Inures to=L2", "Inures to", "inuring"),
        (LAYER + "|RiskAttachment=250000", "RiskAttachment", "each risk"),
        (LAYER + "|OccReverseFranchise=2e7", "OccReverseFranchise", "reverse franchise"),
        (LAYER + "|nth=2", "nth", "event number"),
        (LAYER + "|Term (months)=6", "Term (months)", "period"),
        (LAYER + "|Inception=2027-06-01", "Inception", "one whole year"),
        (LAYER + "|ReinsType=SS", "ReinsType", "kind of cover"),
        (LAYER + "|Type=Stop loss", "Type", "year's total"),
        (LAYER + "|Peril=Wind", "Peril", "peril = 'quake'"),
        (LAYER + "|Exclusions=quake, war", "Exclusions", "peril = 'quake'"),
        (LAYER + "|Retention=7000000", "Retention", "each give the attachment"),
        (LAYER + "|Layer=12m xs 5m", "Layer", "each give the limit"),
        (LAYER + "|Brokerage=400000", "Brokerage", "not a part of the premium"),
    ],
)
def test_a_column_that_may_be_a_term_stops_the_run_until_it_is_settled(cells, column, message):
    with pytest.raises(bnc.InputError, match=message) as raised:
        problem(cells)
    assert repr(column) in str(raised.value) and "terms_ignore" in str(raised.value)
    assert repr(column) in problem(cells, ignore=column).summary().split("Unused")[1]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("aggregate_deductible=80%|aggregate_limit=40%", "'80%' is a percentage"),
        ("aggregate_deductible=0.8|aggregate_limit=0.4", "units of the losses"),
        ("attachment=5|limit=10", "units of the losses"),
        ("attachment=5bn|limit=10bn", "without a unit"),
        ("attachment=5m|limit=0|AggLimit=0", "limit is 0"),
        (LAYER + "|Risk start=2027-06-01|Risk end=2027-11-30|Offer=2027-01-02", "one whole year"),
        ("attachment=5|limit=10m", "5 has no unit"),
        ("Layer=10 xs 5m", "10 has no unit"),
        ("attachment=500M|limit=10MM", "thousands or millions"),
        ("attachment=5m|Limit (%)=40", "is a percentage"),
        ("attachment=5m|Occ Limit=#REF!", "'#REF!' is not a number"),
        ("attachment=5m|limit=Nil", "'Nil' is not an amount"),
        ("attachment=5m|limit=50% of 10m xs 5m", "percentage"),
        (LAYER + "|premium=40%", "'40%' is a percentage"),
        (LAYER + "|premium=0.4", "rate on line"),
        (LAYER + "|reinstatements=100%", "not a number of reinstatements"),
        (LAYER + "|reinstatements=1@100% pro rata temporis", "not a number of reinstatements"),
        (LAYER + "|Beginn=01.06.2027|Ende=30.11.2027", "not for one whole year"),
        ("Attachment (USD)=5m|Limit (EUR)=10m", "several currencies"),
        ("attachment=$5m|limit=€10m", "several currencies"),
        (LAYER + "|Currency=JPY|LossSet Currency=USD", "several currencies"),
        ("contract=Acme 10m xs 5m", "named like a layer"),
    ],
)
def test_what_is_no_amount_in_the_units_of_the_losses_is_refused(cells, message):
    with pytest.raises(bnc.InputError, match=message):
        problem(cells)


def test_terms_with_a_unit_are_converted_to_that_of_the_losses():
    rows = pd.DataFrame({"year": 1, "event": [1, 2], "contract": "Acme", "Loss ($m)": [12, 30]})
    in_millions = bnc.read_losses(rows, years=1, columns={"loss": "Loss ($m)"})
    for cells in ("Attachment ($m)=5|limit=10,000k", "attachment=5|limit=10"):
        assert figures(problem(cells, losses=in_millions))["expected_loss"] == 17
    assert "thousands" in figures(problem("attachment=5000|limit=10000"))["warnings"][0]


def test_a_share_in_percent_is_applied_as_advised():
    mapped = problem(LAYER + "|Signed line %=25", columns={"current_share": "Signed line %"})
    assert figures(mapped)["expected_loss"] == UNLIMITED / 4
    assert "current_share" in figures(problem(LAYER + "|Anteil=0.25"))["warnings"][0]


@pytest.mark.parametrize("cells", ["reinstatements=1|AP=100%", "Notes=50% placed", "Fee=5%"])
def test_a_weaker_sign_of_a_term_gets_a_warning(cells):
    (warning,) = figures(problem(f"{PRICED}|{cells}"))["warnings"]
    assert repr(cells.split("|")[-1].split("=")[0]) in warning


def test_layers_that_differ_in_currency_or_inuring_order_are_refused():
    tower = pd.DataFrame({"contract": ["L1", "L2"], "subject": "Acme", "limit": 1e7})
    tower["attachment"] = [5e6, 1e7]
    with pytest.raises(bnc.InputError, match="'InuringPriority': '2' states the inuring"):
        problem(tower.assign(InuringPriority=[1, 2]))
    with pytest.raises(bnc.InputError, match="JPY in column 'Valuta', USD in"):
        problem(tower.assign(Valuta=["USD", "JPY"]), bnc.Constraint("share", per="Valuta", max=1))
    in_yen = bnc.read_losses(
        {"year": [1], "event": 1, "contract": "Acme", "loss": 9e6, "ccy": "JPY"}, years=9
    )
    with pytest.raises(bnc.InputError, match="JPY in losses, USD in column 'Currency'"):
        problem(tower.assign(Currency="USD"), losses=in_yen)


@given(
    st.sampled_from(["attachment", "limit", "aggregate_limit"]),
    st.text("bcdfghjklmnpqrstvwxz", min_size=5, max_size=12),
    st.sampled_from(["{:.0f}", "{:,.0f}", "USD {:,.0f}"]),
)
def test_a_term_under_any_name_is_never_dropped_and_a_mapping_applies_it(term, name, form):
    amounts = {"attachment": 5e6, "limit": 1e7, "aggregate_limit": 2e7}
    cells = "|".join(f"{name if t == term else t}={form.format(v)}" for t, v in amounts.items())
    with pytest.raises(bnc.InputError, match=f"column '{name}'.*terms_columns"):
        problem(cells)
    assert figures(problem(cells, columns={term: name}))["expected_loss"] == ONE_REINSTATEMENT


def test_advice_names_a_term_only_for_its_misspelling():
    with pytest.raises(bnc.InputError, match='aggregate_limit = "agregate_limit"'):
        problem(LAYER + "|agregate_limit=2e7")
    for column in ("RiskAttachment", "Site attachment", "Attachment 2"):
        with pytest.raises(bnc.InputError) as raised:
            problem(f"OccLimit=1e7|{column}=250000")
        assert "{ attachment =" not in str(raised.value)


def test_an_empty_column_of_the_terms_own_name_keeps_another_one_plain():
    found = figures(problem("attachment=|limit=10m|Retention=5m"))
    assert found["expected_loss"] == 5.2e6 and "'Retention' is not applied" in found["warnings"][0]


def test_a_column_that_the_problem_uses_is_plain_and_terms_serve_in_constraints():
    cells = "Layer=10m xs 5m|Premium (m)=4|Group limit=25000000"
    limits = [bnc.Constraint(name, max=9e9) for name in ("Group limit", "limit", "premium")]
    assert [c.after for c in bnc.impact(problem(cells, *limits)).limits] == [25e6, 1e7, 4e6]


def test_a_term_in_the_contracts_table_is_not_lost():
    contracts = {"contract": ["L1"], "aggregate_limit": [2e7]}
    with pytest.raises(bnc.InputError, match=r"'aggregate_limit'.*read from terms alone"):
        bnc.Problem(YEARS, contracts, terms=table(LAYER), objective=VAR)


@pytest.mark.parametrize(
    ("terms", "names"),
    [
        ("Layer ID,Program ID,subject,Attachment,Limit\nL1,1,Acme,5000000,10000000\n", ["L1"]),
        ("Program,Layer Name,Cedant,Terms\nP,a,Acme,5m xs 5m\nP,b,Acme,5m xs 10m\n", ["a", "b"]),
        (
            "ReinsNumber,ReinsLayerNumber,ReinsName,subject,OccLimit,OccAttachment\n"
            "1,1,Cat,Acme,5000000,5000000\n1,2,Cat,Acme,5000000,10000000\n",
            ["Cat 1", "Cat 2"],
        ),
        ("Treaty;Attachment;Limit\nAcme;5,0 Mio;10.000.000\nTotal;;10.000.000\n", ["Acme"]),
    ],
)
def test_layers_are_named_by_the_finest_column(impact_of_file, terms, names):
    answer = json.loads(impact_of_file(terms, "--json")[1])
    assert answer["read"]["contract_names"] == names
    assert {f["name"]: f["after"] for f in answer["figures"]}["expected_loss"] == UNLIMITED


ANALYZE_RE = (
    "Layer ID,Layer Type,Attachment,Limit,Premium,Agg Attachment,Agg Limit,Participation,"
    "Reinstatements,Program ID,Underwriter,LossSet Currency\n"
    "Acme,CatXL,5000000,10000000,4000000,,,0.5,{},1,UW 1,USD\n"
)


def test_a_mapping_in_the_problem_file_settles_a_table_and_the_run_accounts_for_it(impact_of_file):
    status, _, errors = impact_of_file(ANALYZE_RE.format("1;0.1"))
    assert status == 2 and 'terms_columns = { current_share = "Participation" }' in errors
    mapping = 'terms_columns = { current_share = "Participation" }'
    assert "has none in Analyze Re" in impact_of_file(ANALYZE_RE.format(""), data=mapping)[2]
    answer = json.loads(impact_of_file(ANALYZE_RE.format("1;0.1"), "--json", data=mapping)[1])
    assert answer["figures"][-1]["after"] == pytest.approx(0.5e6 * (4 + 0.9 * 0.92 - 3.3))
    losses, terms = answer["read"]["columns"]
    assert terms["applied"]["Agg Attachment"] == "aggregate_deductible"
    assert terms["unused"] == ["Layer Type", "Program ID", "Underwriter", "LossSet Currency"]
    assert losses["unused"] == ["peril"]
    assert answer["read"]["layers"]["Acme"].startswith("10m xs 5m, 1 reinstatement at 100%")
    for verb, flags in {"solve": [], "impact": [], "evaluate": ["--confidence", 0.8]}.items():
        output = impact_of_file(ANALYZE_RE.format("1;0.1"), *flags, data=mapping, verb=verb)[1]
        assert "'Layer ID' as contract" in output and "10m xs 5m, 1 reinstatement" in output


@pytest.mark.parametrize(
    ("cells", "message"),
    [("premium=4m|costs=10", "10 is over 1"), ("premium=", "'premium': the cell is empty")],
)
def test_the_profit_never_goes_missing_without_a_word(cells, message):
    with pytest.raises(bnc.InputError, match=message):
        bnc.impact(problem(f"{LAYER}|{cells}"))
    assert message in " ".join(bnc.solve(problem(f"{LAYER}|{cells}")).warnings)


@pytest.mark.parametrize("basis", ["aggregate", "occurrence"])
@pytest.mark.parametrize("net", [False, True])
def test_losses_of_a_quantitys_own_get_the_terms_and_reinstatement_premiums(basis, net):
    terms = PRICED + "|reinstatements=1@50%|aggregate_deductible=2m"
    paid = problem(terms).losses
    forms = [None, YEARS] + ([paid, {"L1": paid[:, 0]}] if basis == "aggregate" else [])
    limits = [
        bnc.Constraint("cvar", confidence=0.7, basis=basis, net=net, max=9e9, losses=losses)
        for losses in forms
    ]
    # The three worst years pay 20, 8 and 1 million, and 10 at most for one event.
    by_hand = {"aggregate": (29, 17 - 2 * 1.9), "occurrence": (19, 7 - 2 * (0.5 + 0.8 + 0.1))}
    values = [limit.after for limit in bnc.impact(problem(terms, *limits)).limits]
    assert values == pytest.approx([1e6 * by_hand[basis][net] / 3] * len(forms))


def test_losses_before_terms_are_not_taken_for_payments():
    before = YEARS.to_frame().to_numpy()
    limit = bnc.Constraint("var", confidence=0.8, max=1e7, losses=before)
    with pytest.raises(bnc.InputError, match="'L1' pays at most 20,000,000 a year"):
        problem(LAYER + "|reinstatements=1", limit)


def test_too_many_layers_are_refused():
    terms = {"contract": np.arange(33_000), "subject": "Acme"}
    with pytest.raises(bnc.InputError, match="over 20,000 layers"):
        problem(terms)


def test_shares_may_leave_out_layers_but_not_invent_them(impact_of_file, tmp_path):
    terms = "contract,subject,Layer,current_share\nL1,Acme,10m xs 5m,0.5\nL2,Acme,5m xs 15m,\n"
    shares = tmp_path / "shares.csv"

    def expected_loss(*flags):
        answer = json.loads(impact_of_file(terms, "--json", *flags)[1])
        return answer["figures"][2]["after"]

    assert expected_loss() == 0.5 * UNLIMITED
    shares.write_text("contract,share\nL2,1\n")
    assert expected_loss("--shares", shares) == 0.9e6
    assert "no row for 'L1', so their share is 0" in impact_of_file(terms, "--shares", shares)[2]
    shares.write_text("contract,share\nL1,1\nL22,1\n")
    errors = impact_of_file(terms, "--shares", shares)[2]
    assert "terms.csv has no layer 'L22'. Did you mean 'L2'" in errors and "losses" not in errors
    _, output, errors = impact_of_file(terms, "--confidence", 0.8, verb="evaluate")
    assert "a share of 1 in every contract" in output and "not for current_share" in errors
