import numpy as np
import pandas as pd
import pytest

from panelur import Panel, PanelError

MONTHS = pd.date_range("1999-11-01", periods=30, freq="MS")
QUARTERS = pd.period_range("1999Q3", periods=30, freq="Q")
CALENDARS = {
    "years": np.arange(1990, 2020),
    "years as text": [str(year) for year in range(1990, 2020)],
    "years as floats": np.arange(1990.0, 2020),
    "five-yearly": np.arange(1850, 2000, 5),
    "DataBank": [f"{year} [YR{year}]" for year in range(1990, 2020)],
    "Periods": QUARTERS,
    "2015Q4": QUARTERS.astype(str),
    "2015-Q4": QUARTERS.strftime("%Y-Q%q"),
    "2015q4": QUARTERS.strftime("%Yq%q"),
    "Q4 2015": QUARTERS.strftime("Q%q %Y"),
    "20154": QUARTERS.strftime("%Y%q").astype(int),
    "2015.75": 1999.5 + np.arange(30) / 4,
    "2015.917": np.round(1999 + np.arange(30) / 12, 3),
    "quarter ends": QUARTERS.to_timestamp(how="end"),
    "2015M02": MONTHS.strftime("%YM%m"),
    "2015m2": [f"{month.year}m{month.month}" for month in MONTHS],
    "2015-02": MONTHS.strftime("%Y-%m"),
    "201502": MONTHS.strftime("%Y%m").astype(int),
    "20150201": MONTHS.strftime("%Y%m%d").astype(int),
    "Jan 2015": MONTHS.strftime("%b %Y"),
    "January 2015": MONTHS.strftime("%B %Y"),
    "Jan-15": MONTHS.strftime("%b-%y"),
    "month first": MONTHS.strftime("%m/%d/%Y"),
    "day first": MONTHS.strftime("%d.%m.%Y"),
    "01feb2015": MONTHS.strftime("%d%b%Y"),
    "month ends": MONTHS + pd.offsets.MonthEnd(),
    "last working days": MONTHS + pd.offsets.BMonthEnd(),
    "dates": MONTHS.date,
    "zoned": MONTHS.tz_localize("Europe/Paris"),
    "half-years": [f"{2000 + k // 2}-S{k % 2 + 1}" for k in range(30)],
    "weeks": pd.date_range("2020-09-04", periods=30, freq="7D"),
    "ISO weeks": pd.date_range("2020-09-04", periods=30, freq="7D").strftime("%G-W%V"),
    "weekly Periods": pd.period_range("2020-09-04", periods=30, freq="W"),
    "days": pd.date_range("2020-02-20", periods=30),
    "hours": pd.date_range("2020-10-24 12:00", periods=30, freq="60min", tz="Europe/Paris"),
    "waves": [f"wave {k}" for k in range(1, 31)],
}


def panel_on(labels):
    frame = pd.DataFrame({"a": np.arange(len(labels), dtype=float)}, index=pd.Index(labels))
    return Panel.from_data(frame.sample(frac=1, random_state=0))


@pytest.mark.parametrize("kind", CALENDARS)
def test_periods_are_ordered_and_a_missing_one_is_a_gap(kind):
    labels = pd.Index(CALENDARS[kind])
    assert panel_on(labels).values[:, 0].tolist() == list(range(30))
    assert np.flatnonzero(np.isnan(panel_on(labels.delete(10)).values)).tolist() == [10]


def test_weekends_and_holidays_are_not_gaps_but_a_missing_month_is():
    days = pd.bdate_range("2020-01-02", "2020-12-31")
    trading = days[~days.isin(pd.to_datetime(["2020-04-10", "2020-04-13", "2020-12-25"]))]
    panel = panel_on(trading)
    assert panel.balanced
    assert "3 other days" in panel.notes[0]
    assert np.isnan(panel_on(trading[trading.month != 6]).values).sum() == 22


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([f"{month}/1/2020" for month in range(1, 13)], "dayfirst"),
        (["13/1/2020", "1/13/2020"], "one order of day and month"),
        (["2015", "2016", "2016Q1"], "different kinds"),
        (["first", "second"], "not a period"),
        (["2015Q4", "2015-Q4"], "duplicate"),
        ([1.0, np.inf], "not a period"),
    ],
)
def test_unclear_labels_are_refused(labels, message):
    with pytest.raises(PanelError, match=message):
        panel_on(labels)
