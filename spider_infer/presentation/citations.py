"""The entries of `references.bib` that a result rests on."""

import re
from importlib.resources import files

from spider_infer.analysis.summary import Summary
from spider_infer.model.problem import Problem

_ALWAYS = ("spider-infer", "Eggleton1983", "ForemanMackey2013", "ForemanMackey2016", "Astropy2022")
_BUNDLED_TIMING = {
    "47TucW": ("Ridolfi2016", "Freire2017"),
    "47TucJ": ("Freire2017",),
    "47TucO": ("Freire2017",),
}


def bibtex(problem: Problem, summary: Summary) -> str:
    keys = {*_ALWAYS, *_BUNDLED_TIMING.get(problem.timing.source, ())}
    if problem.settings.model.applegate:
        keys |= {"DeFalco2025", "Applegate1992"}
    if summary.energy:
        keys.add("Volschow2016")
    if any(series.noise == "red" for series in summary.data):
        keys |= {"ForemanMackey2017", "ForemanMackey2018"}
    if problem.settings.model.is_roche and problem.settings.model.atmosphere == "phoenix":
        keys |= {"Husser2013", "Claret2011"}
    if any(series.calibration is not None for series in summary.data):
        keys.add("Fitzpatrick1999")
    library = files("spider_infer.presentation").joinpath("references.bib").read_text("utf-8")
    entries = re.finditer(r"^@\w+\{(.+?),$.*?^\}", library, re.MULTILINE | re.DOTALL)
    chosen = "\n\n".join(entry[0] for entry in entries if entry[1] in keys)
    return chosen.replace("VERSION", summary.versions["spider-infer"])
