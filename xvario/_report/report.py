"""The order of the page: the sections, between their summary and their script."""

import os
import shlex
import subprocess
from pathlib import Path

import xvario
from xvario._messages import printable
from xvario._report.models import compare_models
from xvario._report.page import Section, document
from xvario._report.regions import compare_regions
from xvario._report.study import Study
from xvario._report.values import check_values, describe_data
from xvario._report.variograms import show_directions, show_steps, show_variogram

_SECTIONS = (
    describe_data,
    check_values,
    show_variogram,
    show_directions,
    compare_models,
    compare_regions,
    show_steps,
)


def write_report(study: Study, path: Path) -> None:
    """Carry the study out, and save its page. It raises if there is no variogram at all."""
    for add_section in _SECTIONS:
        add_section(study)
    sections = [_summary(study), _warnings(study), *study.sections, _python(study)]
    title = f"Variogram study of {study.variable}"
    subtitle = f"{study.source} · made by xvario {xvario.__version__}"
    path.write_text(document(title, subtitle, sections), "utf-8")


def _summary(study: Study) -> Section:
    section = Section("Summary", "summary")
    if count := len(study.script.warnings):
        text = f"There {f'are {count}' if count > 1 else 'is 1'}, listed below."
        section.item("Warnings", "warnings", text, "advice")
    for each in study.findings:
        section.item(each.topic, each.anchor, each.text, each.kind)
    # One change at a time, since a transform alters the trend too.
    if flags := next((each.flags for each in study.findings if each.flags), None):
        section.say("Nothing was changed for you. To follow the first suggestion, run:")
        section.code(_typed([*study.command, *flags]), "command")
    return section


def _warnings(study: Study) -> Section:
    section = Section("Warnings", "warnings")
    anchors = {each.title: each.anchor for each in study.sections}
    for message, topic in study.script.warnings.items():
        text = study.reword(message)
        section.item(topic, anchors.get(topic, "data"), text, "advice")
    if not study.script.warnings:
        section.say("There were none.")
    return section


def _python(study: Study) -> Section:
    section = Section("Do it again", "python")
    section.say("This command made the page:")
    section.code(_typed(study.command), "command")
    section.say("It ran these lines of Python. Run them in the same folder for the same results.")
    section.code(study.script.text + "\nplt.show()\n", "python")
    return section


def _typed(words: list[str]) -> str:
    """Quote a command for this system's shell."""
    return printable((subprocess.list2cmdline if os.name == "nt" else shlex.join)(words))
