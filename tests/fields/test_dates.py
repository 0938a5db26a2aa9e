import datetime

import numpy as np
import pandas as pd
import pytest

from xvario import VarioWarning
from xvario._fields.dates import dates_of


@pytest.mark.parametrize(
    "labels",
    [
        ["01/03/2021", "15/09/2021"],
        ["3/1/2021", "9/15/2021"],
        ["01.03.21", "15.09.21"],
        ["1. 3. 2021", "15. 9. 2021 "],
        ["01-03-2021 00:00", "15-09-2021"],
        ["2021-3-1", "2021/09/15"],
        ["20210301", "20210915"],
        ["1 Mar 2021", "September 15, 2021"],
        ["01-Mar-21", "15SEP2021"],
        ["Mar-2021", "15/09/2021"],
        ["Mar-21", "2021-09-15"],
        ["2021-03-01T00:00+01:00", "2021-09-15T00:00+01:00"],
        ["2021-03-01T01:00+01:00", "2021-09-15T02:00+02:00"],
        [datetime.date(2021, 3, 1), datetime.date(2021, 9, 15)],
        pd.Categorical(["01/03/2021", "15/09/2021"]),
    ],
)
def test_spellings_of_two_dates(labels):
    dates = dates_of(pd.Index(labels), "Date")
    assert list(dates) == [pd.Timestamp("2021-03-01"), pd.Timestamp("2021-09-15")]


@pytest.mark.parametrize(
    "labels",
    [
        ["1.1", "1.2"],
        ["1.2.3", "1.2.4"],
        ["March", "May"],
        ["10:30", "11:30"],
        ["A1", "T2"],
        ["spring 2021", "autumn 2021"],
        ["15/09/2021", "09/15/2021"],
        ["31/02/2021"],
        ["2021-03-01", "later"],
        [2020, 2021],
        [None],
        [],
    ],
)
def test_labels_that_are_no_dates(labels):
    assert dates_of(pd.Index(labels), "Date") is None


def test_a_missing_label_is_no_time():
    dates = dates_of(pd.Index([None, "15/09/2021 2:30 PM"]), "Date")
    assert list(dates) == [pd.NaT, pd.Timestamp("2021-09-15 14:30")]


def test_doubt_about_day_and_month_is_said_where_it_matters():
    labels = pd.Index(["01/01/2021", "01/03/2021", "02/01/2022"])
    with pytest.warns(VarioWarning, match="'Date', so '01/03/2021' is read as 1 March 2021"):
        assert list(dates_of(labels, "Date").month) == [1, 3, 1]
    assert dates_of(labels, "Date", quiet=True) is not None
    assert dates_of(labels, "Date", purpose=np.argsort) is not None
    assert dates_of(labels, "Date", purpose=lambda dates: dates.year) is not None
