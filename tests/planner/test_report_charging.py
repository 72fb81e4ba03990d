"""The report and the load plot under a charging plan, against figures worked out by hand."""

from dataclasses import replace

import pytest
from matplotlib.figure import Figure

import evsp
from evsp import report
from evsp.cli import main
from evsp.power import ChargingPlan

from .samples import planned_day, text_of, words

pytestmark = pytest.mark.usefixtures("no_charts")


@pytest.fixture
def planned(tmp_path):
    return planned_day(tmp_path)


def missing(text, *phrases):
    return [phrase for phrase in phrases if phrase not in text]


def test_the_page_gives_the_plans_figures(planned, tmp_path):
    scenario, result, plan = planned
    assert not missing(
        words(scenario, result, tmp_path, charging=plan),
        "Fleet 2 buses Proved least not proved Distance 350 km a day",
        "Energy 350 kWh a day 20.0 kWh charged by day 330 kWh overnight",
        "Plugs 2 plugs at 1 site; 1 used by day 2 buses charged overnight",
        "Peak power 75.0 kW 100 kW at full power on arrival",
        "123.00 a day, in the tariff's currency 48.00 energy + 75.00 demand 190.00 at full power",
        "its bill is not proved to be the lowest. A better one would save at most 23.00 a day.",
        "yard 75.0 01:00 80 100.0 2 1 2",
        "yard 20.0 330.0 350.0 48.00 75.00 123.00",
        "0.10 285.0 81% 28.50 0.30 65.0 19% 19.50",
        # The result lists the later bus first. It would charge 50 kWh from 12:00.
        "1 06:00 20:00 2 2 200 1 120.0 180.0 2",
        "2 08:00 18:00 1 1 150 0 150.0 150.0 1",
        "charge yard yard 12:30 13:30 20.0 220.0",
        "overnight charge yard yard 22:00 26:00 45.0 300.0",
        "Price per kWh 0.30 from 07:00, 0.10 from 23:00",
    )


def test_without_a_plan_the_energy_includes_the_night_and_the_rest_says_that_it_does_not(
    planned, tmp_path
):
    assert not missing(
        words(*planned[:2], tmp_path),
        "Energy 350 kWh a day 50.0 kWh charged by day 300 kWh overnight",
        "Plugs 1 plug the day's stops alone",
        "Peak power 100 kW the day's stops alone",
        "Electricity bill not planned",
        "run evsp charge",
    )


def test_without_a_tariff_the_peaks_are_what_is_proved(tmp_path):
    scenario, result, plan = planned_day(tmp_path, tariff="")
    text = words(scenario, result, tmp_path, charging=replace(plan, lower_bound=75, proved=True))
    assert not missing(text, "bill no tariff", "No plan for these blocks has a lower sum of peaks")
    assert "currency" not in text


@pytest.mark.parametrize(
    ("proved", "verdict"),
    [
        (True, "These blocks cannot be charged"),
        (False, "No charging plan was found for these blocks"),
    ],
)
def test_an_infeasible_plan_comes_before_the_figures(planned, tmp_path, proved, verdict):
    plan = ChargingPlan("infeasible", "the <yard> is short", short_kwh=200, proved=proved)
    text = words(*planned[:2], tmp_path, charging=plan)
    assert f"3 trips {verdict}: 200.0 kWh a day short the <yard> is short Fleet 2" in text
    with pytest.raises(evsp.InputError, match="no load to plot: its status is infeasible"):
        report.plot_load(*planned[:2], plan)


def test_the_load_goes_round_the_clock_under_its_limit_and_prices(planned):
    ax = report.plot_load(*planned, site="yard", ax=Figure().add_subplot())
    whole, night = (patch.get_data() for patch in ax.patches)
    assert whole.edges.tolist() == [0, 60, 120, 360, 750, 810, 1320, 1440]
    assert whole.values.tolist() == [45, 75, 30, 0, 20, 0, 45]
    assert night.values.tolist() == [45, 75, 30, 0, 45]
    assert [line.get_ydata()[0] for line in ax.lines] == [80, 100]
    prices = ax.child_axes[0].patches[0].get_data()
    assert (prices.edges.tolist(), prices.values.tolist()) == (
        [0, 420, 1380, 1440],
        [0.1, 0.3, 0.1],
    )
    with pytest.raises(evsp.InputError, match="no site 'yrd'; did you mean 'yard'"):
        report.plot_load(*planned, site="yrd")


def test_the_command_takes_only_a_plan_that_fits(planned, tmp_path, monkeypatch, capsys):
    scenario, result, plan = planned
    monkeypatch.chdir(tmp_path)
    evsp.write(scenario.instance, "instance.json")
    result.write("result.json")
    plan.write("plan.json")
    replace(plan, bill=1).write("stale.json")

    def run(source, charging, output="page.html"):
        status = main(["report", source, "result.json", "--charging", charging, "-o", output])
        return status, capsys.readouterr().err

    for arguments, cause in (
        (("yard.toml", "stale.json"), "stale.json: the plan does not belong"),
        (("yard.toml", "result.json"), "result.json"),
        (("yard.toml", "plan.json", "plan.json"), "plan.json"),
        (("instance.json", "plan.json"), "instance.json: --charging needs a scenario"),
    ):
        status, error = run(*arguments)
        assert (status, cause in error) == (2, True), error
    assert not (tmp_path / "page.html").exists()
    assert run("yard.toml", "plan.json") == (0, "")
    assert "123.00 a day" in text_of(tmp_path / "page.html")
