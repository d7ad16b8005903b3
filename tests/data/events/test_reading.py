import io

import pandas as pd
import pytest

import varzoo as vz
from tests.helpers import warns
from varzoo.data.observations import observe

RETURNS = pd.Series([0.01, -0.01] * 10, pd.bdate_range("2024-01-01", periods=20), name="OAK")


def marked(text, **options):
    events = vz.read_events(io.StringIO(text.replace(" | ", "\n")), **options)
    marks = observe(RETURNS, events=events).events
    return {label: days.index[days > 0].day.tolist() for label, days in marks.items()}


@pytest.mark.parametrize(
    ("text", "first", "days"),
    [
        ("date | 2024-01-12", "earnings", (12, 15)),
        ("2024-01-12", "earnings", (12, 15)),
        ("date,when | 2024-01-12,After market close", "earnings, timed", (15, 16)),
        ("Earnings Date,Time | 2024-01-12,BMO", "earnings, timed", (12, 15)),
        ("date | 2024-01-12 16:30:00", "earnings, timed", (15, 16)),
        ("date | 2024-01-13", "earnings, timed", (15, 16)),
        ("symbol;fiscalDateEnding;reportedDate | oak;31.12.2023;12.01.2024", "earnings", (12, 15)),
        ("asset,date | ELM,2024-01-03 | OAK,2024-01-12", "earnings", (12, 15)),
        ("date,kind | 2024-01-29,FOMC", "FOMC", (29, 30)),
    ],
)
def test_an_event_marks_the_days_that_it_can_move(text, first, days):
    assert marked(text) == {first: [days[0]], f"{first}, day after": [days[1]]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("asset,date | ELM,2024-01-12", "No event is for 'OAK'"),
        ("date | 2020-01-10", "No event falls"),
        ("date,when | 2024-01-12,soon", "cannot be 'soon'"),
        ("date | 2024-01-12 | soon | 2024-01-19", "row 3"),
        ("asset | OAK", "no dates"),
    ],
)
def test_events_that_cannot_be_used_are_refused(text, message):
    with pytest.raises(vz.InputError, match=message):
        marked(text)


def test_an_asset_that_is_named_serves_a_series_of_any_name():
    assert marked("asset,date | ELM,2024-01-12 | ASH,2024-01-03", asset="elm")["earnings"] == [12]


@pytest.mark.parametrize(
    ("cell", "day"),
    [
        ("4:30 p.m.", 15),
        ("4 PM", 15),
        ("1:30 PM PT", 15),
        ("1:30 PM", 12),
        ("after-hours (pre-announced)", 15),
        ("After Market Open", 12),
    ],
)
def test_a_time_of_day_is_read_as_a_person_would(cell, day):
    assert marked(f"date,when | 2024-01-12,{cell}")["earnings, timed"] == [day]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date | 2024-01-12T18:00:00Z", "in UTC"),
        ("report_date,date | 2024-01-12,2023-12-31", "Cannot tell the day"),
        ("start_date,end_date | 2024-01-11,2024-01-12", "Cannot tell the day"),
        ("date | 2024-01-03 | 2024-01-05 | 2024-01-19 (est)", "row 4"),
        ("date | 2024-01-03 | 2024-01-05 | 31 Oct", "row 4"),
        ("company,date | Elm Inc,2024-01-12", "No event is for"),
    ],
)
def test_a_doubtful_day_is_refused(text, message):
    with pytest.raises(vz.InputError, match=message):
        marked(text)


@pytest.mark.parametrize(
    ("kind", "read"),
    [("Q3", "earnings"), ("FY24 results", "earnings"), ("Election results", "Election results")],
)
def test_only_a_companys_report_is_earnings(kind, read):
    assert read in marked(f"date,type | 2024-01-12,{kind}")


def test_a_table_is_read_as_a_file_is():
    days = pd.to_datetime(["2024-01-03", "2024-01-12"])
    table = pd.DataFrame({"Ticker": ["ELM", "OAK"], "time": "AMC"}, days)
    marks = observe(RETURNS, events=table).events["earnings, timed"]
    assert marks.index[marks > 0].day.tolist() == [15]
    with pytest.raises(vz.InputError, match="cannot be one asset's"):
        observe(RETURNS, events=pd.DataFrame({"date": RETURNS.index, "kind": "earnings"}))


@pytest.mark.parametrize(
    ("past", "code"), [("", "event-details-ignored"), ("after", "unusual-event-time")]
)
def test_a_time_that_breaks_with_the_past_is_pointed_out(past, code):
    dates = pd.date_range("2024-01-12", periods=6, freq="13W-FRI")
    table = pd.DataFrame({"date": dates, "when": [past] * 5 + ["before"]})
    with warns(code):
        assert observe(RETURNS, events=table).events.shape[1] == 2
