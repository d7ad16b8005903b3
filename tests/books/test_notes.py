"""How much each of a book's notes matters, and that notes keep their parts."""

import numpy as np
import pytest

import varzoo as vz
from tests import releases
from tests.books.markets import book_of, ending_at, held, market, quick, statement
from tests.helpers import codes
from varzoo.notes import listening
from varzoo.notes.codes import SEVERITIES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PRICES = ending_at({"A": 100.0, "B": 100.0})


def severities(book):
    return {note.code: note.severity for note in book.notes}


@pytest.mark.parametrize(("total", "severity"), [(20_050, "info"), (24_000, "serious")])
def test_a_gap_to_the_total_matters_by_its_size(total, severity):
    rows = f"Symbol,Quantity,Value | A,100,10000 | B,100,10000 | Account Total,,{total}"
    assert severities(statement(PRICES, rows)) == {"total-mismatch": severity}


@pytest.mark.parametrize(
    ("second", "expected"), [(30, {"lots-added": "info"}), (10, {"repeated-lines": "caution"})]
)
def test_lots_are_routine_unless_they_could_be_one_line_twice(second, expected):
    assert severities(book_of(PRICES, held(("A", 10), ("B", 5), ("A", second)))) == expected


@pytest.mark.parametrize(
    ("days", "quantity", "code", "severity"),
    [
        (1, 20, "price-carried-forward", "info"),
        (3, 20, "price-carried-forward", "caution"),
        (8, 1, "stale-last-price", "caution"),
        (8, 20, "stale-last-price", "serious"),
        (8, 100, "valued-on-earlier-day", "serious"),
    ],
)
def test_an_old_price_matters_by_its_age_and_its_share(days, quantity, code, severity):
    prices = PRICES.copy()
    prices.iloc[-days:, 1] = np.nan
    book = book_of(prices, {"A": 100, "B": quantity})
    (note,) = (note for note in book.notes if note.code == code)
    assert (note.severity, note.subject) == (severity, "B")


@pytest.mark.parametrize(
    ("missing", "quantity", "severity"),
    [(100, 1, "info"), (100, 50, "caution"), (295, 1, "caution"), (295, 50, "serious")],
)
def test_backfill_matters_by_how_much_it_fills(missing, quantity, severity):
    prices = PRICES.copy()
    prices.iloc[:missing, 1] = np.nan
    book = book_of(prices, {"A": 100, "B": quantity})
    assert severities(book) == {"history-backfilled": severity}


@pytest.mark.parametrize(("title", "severity"), [("Equities", "info"), ("Oak Fund", "caution")])
def test_a_row_with_no_size_is_routine_only_as_an_asset_class(title, severity):
    book = statement(PRICES, f"Symbol,Quantity | A,10 | {title}, | B,5")
    assert severities(book) == {"row-taken-as-title": severity}


def test_cash_with_no_units_gives_no_numpy_warning():
    rows = "Symbol,Quantity,Price,Value | A,100,100,10000 | CASH,0,1,0.3"
    assert statement(PRICES, rows).value == pytest.approx(10_000.3)


def test_a_stand_in_for_a_wild_tick_leaves_the_worst_days_finite():
    prices = PRICES.assign(B=1e4 / PRICES["A"])
    prices.iloc[:100, 1] = np.nan
    prices.iloc[50, 0] *= 1000
    worst = book_of(prices, {"A": 10, "B": 10}).worst(count=300)
    assert np.isfinite(worst["pnl"]).all()


def troubled():
    prices = market()
    prices.loc[prices.index[-8:], "US"] = np.nan
    return book_of(prices, held(("US", 0.2), ("SAP.DE", 0.4), ("INDEX", 0.3), size="weight"))


def test_notes_come_worst_first_with_advice_for_python_or_the_command():
    notes = troubled().notes
    ranks = [SEVERITIES.index(note.severity) for note in notes]
    assert ranks == sorted(ranks)
    assert {*ranks} == {0, 1, 2}
    assert not any("--" in note for note in notes)
    (note,) = (note for note in notes if note.code == "net-value-assumed")
    assert note.endswith("value=.")
    assert note.for_command(["--value"]).endswith("--value.")


def test_a_saved_book_keeps_its_notes_whole(tmp_path):
    book = troubled()
    with listening():
        quick(book).save(tmp_path / "book.nc")
        loaded = vz.load(tmp_path / "book.nc").book
    assert list(map(vars, loaded.notes)) == list(map(vars, book.notes))


def test_the_risk_warns_of_each_note_once_unless_quiet():
    with listening():
        fit = quick(book_of(PRICES, {"CASH": 100}))
    with listening() as heard:
        fit.risk(quiet=True)
        assert not heard
        fit.risk()
    assert codes(heard) == ["no-risk"]


@pytest.mark.parametrize(("level", "guessed"), [(0.05, True), (4.0, False)])
def test_a_curve_that_could_be_in_either_unit_is_no_routine_matter(level, guessed):
    curve = releases.curve() / 10 * level + level
    lines = releases.instruments().iloc[3:].assign(price=np.nan)
    book = book_of(releases.market(), lines, "USD", curve=curve)
    assert (severities(book).get("units-guessed") == "caution") == guessed


@pytest.mark.parametrize("curve", [None, releases.curve()], ids=["no curve", "curve"])
def test_an_option_with_no_interest_rate_is_no_routine_matter(curve):
    book = book_of(releases.market(), releases.instruments().iloc[:2], "USD", curve=curve)
    assert (severities(book).get("interest-rate-assumed") == "caution") == (curve is None)


def test_a_users_model_that_reads_events_splits_a_book_as_one_that_declares_so():
    class Reading(vz.NormalML):
        def distribution(self, draws, data):
            data.events.sum()
            return super().distribution(draws, data)

    declaring = type("Declaring", (Reading,), {"reads": {"events"}})
    events = releases.events().assign(asset="AAA").replace("2022-03-01", "2022-02-28")
    book = book_of(releases.market(), {"AAA": 10, "BBB": 10}, "USD", events=events)
    with listening():
        shares = [
            book.fit(model(), seed=1, draws=20).components().at["AAA", "share"]
            for model in (Reading, declaring, vz.NormalML)
        ]
    assert shares[0] == shares[1] > shares[2]
