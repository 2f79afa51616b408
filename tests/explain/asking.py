"""Explanations of days cleared in process."""

from mce_pipeline.explain.answer import explain
from mce_pipeline.explain.subject import Subject


def subject(day, period=1):
    return Subject(day.inputs, day.stages, day.results, day.options, period)


def ask(day, period=1, **about):
    return explain(subject(day, period), **about)
