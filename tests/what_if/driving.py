"""Takes the steps of `mce what-if`, without Dagster."""

from mce_pipeline.day.rerunning.what_if import cleared_revisions, find_bases, scenario_settings
from mce_pipeline.day.running.runner import run_days


def what_if(settings, scenario, days, latest_first=False):
    def cleared(series, some):
        return cleared_revisions(series, run_days(series, sorted(some, reverse=latest_first), jobs=1))

    news = cleared(scenario_settings(settings, scenario, days), days)
    bases = find_bases(settings, sorted(news))
    found = bases.up_to_date | cleared(bases.settings, bases.to_clear)
    return [(found[day], news[day]) for day in sorted(news) if day in found]
