"""Columns, clock times, dates and night shifts, and what recurs each day."""

import datetime as dt
import math

import numpy as np
import pandas as pd
import pytest

import tdmip
from tdmip import Builder, InputError
from tdmip.problem.conventions import conventions

DAY = 1440


def table(titles, depot, *stops):
    rows = [f"{name},{k},0,{cells}" for k, (name, cells) in enumerate(zip("DABC", (depot, *stops), strict=False))]
    return "\n".join([f"name,x,y,{titles}", *rows, ""])


def windows(instance, stop=1):
    return [window[:2] for window in instance.stops[stop].windows]


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("serviceTime,timeWindowStart,timeWindowEnd", "15,9:00,10:30"),
        ("Dwell time (sec),Earliest arrival,Latest start", "900,9:00,10:30"),
        ("service_hours,open (h),close (h)", "0.25,9,10.5"),
        ("duration_in_seconds,tw_start_s,tw_end_s", "900,32400,37800"),
        ("SERVICETIME,readytime,duedate", "15,540,630"),
        ("Unloading time,Not before,Arrive by", "900 s,0900,1030"),
        ("service,TWOpen1,TWClose1", "PT15M,9 a.m.,10:30 AM"),
        ("service,Delivery window,note", "0 days 00:15:00,9 - 10:30 AM,call at 8:30"),
        ("Service (h:mm),time_slot,postcode", "0:15,0900-1030,0833"),
    ],
)
def test_the_usual_names_and_units(read_table, titles, cells):
    assert read_table(table(titles, ",,", cells)).stops[1] == tdmip.Stop("A", 15, [(540, 630)], 1, 0)


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2-6 PM", (840, 1080)),
        ("11:00 - 2:00 PM", (660, 840)),
        ("9 AM - 5", (540, 1020)),
        ("1:00 PM - 5:00", (780, 1020)),
    ],
)
def test_one_end_may_tell_the_half_of_the_day_for_both(read_table, written, meant):
    assert windows(read_table(table("hours", "", written))) == [meant]


@pytest.mark.parametrize(
    ("titles", "depot", "stop"),
    [
        ("open,close", "2026-03-25 8:00,", "2026-03-26T09:00:00.000,2026-03-26 10:30"),
        ("open,close", "2026-03-25T08:00+01:00,", "2026-03-26T08:00:00Z,2026-03-26T04:30:00-05:00"),
        ("open_s,close_s", "1774425600,", "1774515600,1774521000"),
        ("date,open,close", "25/03/2026,8:00,", "26/03/2026,9:00,10:30"),
        ("date,windows", "3/25/26,8:00-", "26 Mar 2026,9-10:30 am"),
        ("date,time", "20260325,8:00-", '"Thu, March 26, 2026",9:00-10:30'),
        ("start_date,start_time,end_date,end_time", "25.03.2026,8:00,,", "26.03.2026,9:00,26.03.2026,10:30"),
        ("windows", "2026-03-25 8:00-", "2026-03-26 9:00-10:30"),
        ("windows", "2026-03-25 8:00-", "2026-03-26T09:00/2026-03-26T10:30"),
    ],
)
def test_dates_in_one_column_or_two(read_table, titles, depot, stop):
    instance = read_table(table(titles, depot, stop))
    assert (instance.date, windows(instance, 0), windows(instance)) == (
        "2026-03-25",
        [(480, math.inf)],
        [(DAY + 540, DAY + 630)],
    )


def test_a_date_alone_is_that_day_and_a_window_without_one_holds_each_day(read_table):
    instance = read_table(
        table("date,open,close", "2026-03-25,8:00,", "2026-03-26,,", ",9:00,10:00", "2026-03-25,9:00,")
    )
    assert [windows(instance, stop) for stop in (1, 2, 3)] == [
        [(DAY, 2 * DAY)],
        [(540, 600), (DAY + 540, DAY + 600)],
        [(540, DAY)],
    ]


def test_python_and_numpy_types():
    opens, closes = [dt.datetime(2026, 3, 25, 8), dt.datetime(2026, 3, 26, 9)], [None, dt.datetime(2026, 3, 26, 10, 30)]
    columns = {
        "name": ["D", "A"],
        "open": opens,
        "close": closes,
        "service": [dt.timedelta(0), dt.timedelta(minutes=15)],
    }
    kinds = [("name", "U1"), ("open", "M8[ns]"), ("close", "M8[m]"), ("service", "m8[ns]")]
    apart = columns | {
        "date": [day.date() for day in opens],
        "open": [day.time() for day in opens],
        "close": [None, dt.time(10, 30)],
    }
    for stops in (columns, pd.DataFrame(columns), np.array(list(zip(*columns.values(), strict=True)), kinds), apart):
        instance = Builder().add_stops(stops).set_matrix(np.array([[0, 90], [30, 0]], "m8[s]")).build()
        assert (instance.date, instance.travel.times[0, 1]) == ("2026-03-25", 1.5)
        assert instance.stops[1] == tdmip.Stop("A", 15, [(DAY + 540, DAY + 630)])


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2:00,3:00", [(1560, 1620)]),
        ("23:00,1:00", [(1380, 1500)]),
        (",3:00", [(0, 1620)]),
        ("21:00,", [(1260, math.inf)]),
        ("5:00,23:00", [(300, 1380), (1740, 2820)]),
        ("26:00,27:00", [(1560, 1620)]),
    ],
)
def test_on_a_night_shift_an_early_time_is_that_night(read_table, written, meant):
    assert windows(read_table(table("open,close", "22:00,6:00", written))) == meant


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("open,close", "8:00,6:00", ","), "closes at 6:00, before it opens"),
        (table("open,close", "8:00,18:00", "17:00,9:00"), "line 3.*closes at 9:00, before it opens"),
        (table("open,close", ",", "2:00,6:00 PM"), "AM or PM after both"),
        (table("date,open", "03/04/2026,8:00", "03/04/2026,"), "can be two dates"),
        (table("date,open", "2026-02-30,8:00", ","), "no calendar shows"),
        (table("date,open", "2026-02-03,8:00", "2062-02-03,"), "more than a year"),
        (table("open,close", "2026-02-03T08:00Z,", "2026-02-03 9:00,"), "some times have a zone"),
        (table("open,close", ",", "2026-02-04 9:00,2026-02-03 10:00"), "line 3.*closes before it opens"),
        (table("open,close", "46084.33,46084.75", "46084.5,"), "serial numbers"),
        (table("termin", "", "2026-02-04"), "'termin' holds times"),
        (table("von", "0800", "0930"), "'von' holds times"),
        (table("zeiten", "", "9:00-12:00; 2-4 PM"), "'zeiten' holds times"),
        (table("ab", "-", "9:00", "-", "n/a"), "'ab' holds times"),
        (table("wann", "", "Mon-Fri 9:00-17:00"), "'wann' holds times"),
        (table("wann", "", "9.30-10.30"), "'wann' holds times"),
        (table("wann", "", "9-12 Uhr"), "'wann' holds times"),
        (table("setup_min", "0", "5"), "'setup_min' holds times"),
        (table(",note", ",", "9:00,"), "column without a title"),
        (table("note", "", '"ring twice', '"back door', ""), "line 3: a quote is not closed"),
        (table("note", "", '"ring twice', "", 'pipe 5"'), "line 3: a quote is not closed"),
    ],
)
def test_what_may_be_misread_is_refused(read_table, text, message):
    with pytest.raises(InputError, match=message):
        read_table(text)


def test_a_cell_may_hold_line_breaks(read_table):
    assert len(read_table(table("note", "", '"ring twice,\nthen wait"', "")).stops) == 3


def test_a_column_can_be_named_or_ignored(read_table):
    instance = read_table(table("ab,bis,seen", ",,", "9:00,10:30,7:15"), columns="ab=open,bis=close", ignore="Seen")
    assert (windows(instance), "columns ignored: seen" in instance.note) == ([(540, 630)], True)
    with pytest.raises(InputError, match="unknown column 'sen'"):
        read_table(table("seen", "", ""), ignore="sen")


def test_the_depot_and_the_end_may_be_any_rows(read_table):
    text, matrix = "name,open,after\nA,2:00,\nB,,A\nDepot,22:00,\n", "0,1,2\n3,0,4\n5,6,0\n"
    instance = read_table(text, matrix=matrix, depot="depot", end="B")
    assert ([stop.name for stop in instance.stops], instance.end, instance.precedences) == (
        ["Depot", "A", "B"],
        2,
        ((1, 2),),
    )
    assert tdmip.solve(instance).objective == 26 * 60 + 1


def test_period_matrices_and_breaks_recur_each_day():
    builder = (
        Builder().add_stop("D", windows=("8:00", "day 3 12:00")).add_stop("A", service=30, windows="day 2 7:00-9:00")
    )
    instance = builder.set_matrix([[[0, 50], [50, 0]], [[0, 9], [9, 0]]], ["7:00", "9:30"]).build(breaks="18:00-8:00")
    assert instance.travel.periods.tolist() == [day * DAY + start for day in range(3) for start in (420, 570)]
    assert instance.breaks == tuple((day * DAY - 360, day * DAY + 480) for day in (1, 2, 3))
    assert tdmip.solve(instance).objective == DAY + 480 + 30 + 50


@pytest.mark.parametrize(
    ("options", "duration"), [({"breaks": "18:00-8:00"}, 1000 + 840), ({"traffic": "0:00-12:00=0.5"}, 1280)]
)
def test_a_free_departure_cannot_escape_what_recurs(read_table, options, duration):
    instance = read_table("name,x,y\nD,0,0\nA,500,0\n", objective="duration", **options)
    assert tdmip.solve(instance).objective == pytest.approx(duration)


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ("12:30-1:15", "write 1 PM as 13:00"),
        ("12-13", "look like hours"),
        ("12:00", "Write a window"),
        ("8:20 AM-8:00 AM", "service is longer"),
    ],
)
def test_breaks_that_may_be_misread_are_refused(read_table, breaks, message):
    with pytest.raises(InputError, match=message):
        read_table(table("service,open", "0,8:00", "30,"), breaks=breaks)


@pytest.mark.parametrize(
    ("text", "options", "warning"),
    [
        (table("windows", "8:00-12:00; 14:00-18:00", ""), {}, "look like shifts"),
        (table("windows", "8:00-12:00; 14:00-18:00", ""), {"breaks": "12:00-14:00"}, None),
        (table("windows", "8:00-18:00", ""), {"breaks": "1:00-2:00"}, "outside the depot's hours"),
        (table("open", "8:00", ""), {"matrix": "0,480\n540,0\n"}, "--matrix-unit seconds"),
        (table("note", "", ""), {"matrix": "0,480\n540,0\n"}, "--matrix-unit seconds"),
        (table("note", "", ""), {"matrix": "0,480\n540,0\n", "matrix_unit": "minutes"}, None),
        (table("windows", "8:00-18:00", "24/7"), {"matrix": "0,0.4\n0.5,0\n"}, "--matrix-unit hours"),
        (table("windows", "8:00-18:00", "8:00-12:00; 1:00-5:00"), {}, "Write 1 PM as 13:00"),
        (table("open,service", "8:00,0", ",600"), {}, "service_s"),
        (table("open,close", "800,1800", "930,1200"), {}, "read as minutes"),
        (table("type", "start", "end", "stop"), {}, "--end"),
        (table("note", "", "before 10:00"), {}, "mentions a time"),
        (table("note", "", "before 10:00"), {"ignore": "note"}, None),
        (table("note", "12-14 Amber Road", "flat 3"), {}, None),
        (table("open,service", "8:00,0", ",0.0104"), {}, "no service takes a minute"),
        (table("open", "", "9:00"), {}, "leaves at 0:00"),
        (table("open", "", "9:00"), {"objective": "duration"}, None),
        (table("windows", "2026-03-24 8:00-18:00", ""), {"breaks": "2026-03-25 12:00-13:00"}, "outside the depot's"),
    ],
)
def test_doubtful_data_get_a_warning(read_table, text, options, warning):
    warnings = [line for line in conventions(read_table(text, **options)) if line.startswith("warning: ")]
    assert [warning in line for line in warnings] == [True] * (warning is not None)


@pytest.mark.parametrize(
    ("titles", "depot", "stop"),
    [
        ("postcode", "0150", "0830"),
        ("Order No", "0100", "0105"),
        ("late fee", "0", "10"),
        ("client", "Acme", "Acme"),
        ("created", "2026-01-03 10:22", "2026-01-04 8:15"),
        ("order_date", "", "2026-01-04"),
        ("day", "Mon", "Mon"),
        ("slot", "", "A3"),
        ("release", "v1.2", "v2"),
    ],
)
def test_a_column_that_is_no_constraint_stays_ignored(read_table, titles, depot, stop):
    instance = read_table(f"{titles},id,x,y\n{depot},d,0,0\n{stop},a,1,1\n")
    assert ([stop.name for stop in instance.stops], instance.has_windows) == (["d", "a"], False)
    assert f"columns ignored: {titles}" in instance.note


def test_a_client_names_the_stop_if_nothing_else_does(read_table):
    assert read_table("location_id,client,x,y\n1,Home,0,0\n2,Acme,1,1\n").stops[1].name == "Acme"


@pytest.mark.parametrize(("opens", "meant"), [("2:00", 1560), ("8:00", 480)])
def test_an_evening_round_does_not_wait_for_a_stop_that_opened_that_morning(read_table, opens, meant):
    assert windows(read_table(table("open", "20:00", opens))) == [(meant, math.inf)]


def test_a_break_without_colons_is_not_taken_for_minutes(read_table):
    text = table("open,close", "8:00,23:00", ",")
    with pytest.raises(InputError, match="minutes or times of day"):
        read_table(text, breaks="1200-1245")
    assert read_table(text, breaks=[(1200, 1245)]).breaks == ((1200, 1245),)
