"""Do all that a spec asks for, and write it in every format."""

import json
import platform
from collections.abc import Callable
from dataclasses import replace
from importlib import metadata
from typing import Any, NamedTuple, cast

from .._version import VERSION
from ..documents import latex, page, spreadsheet
from ..documents.document import (
    Cell,
    Code,
    Column,
    Document,
    Row,
    Section,
    Symbol,
    Table,
    Text,
    joined,
    plain,
    worded_for,
)
from ..documents.record import notice_records
from ..likelihoods.errors import collecting
from ..likelihoods.notices import Notice
from ..models.targets.target import one_or_many
from ..public.wrapper import unwrap
from . import analysis, notation, plans, simulation
from .data_fits import DataFits
from .folder import Folder
from .formulas import typeset
from .sources import sources
from .spec import Spec

_LIBRARIES = ("numpy", "scipy", "pymc", "nutpie", "matplotlib")


class Written(NamedTuple):
    files: list[str]
    warnings: list[Notice]


def write_paper(spec: Spec, folder: Folder, executor: Any, progress: bool, say: Callable[[str], None]) -> Written:
    """The short work comes first, so that whatever stops it does so before the simulations."""
    with collecting() as found:
        say("Plans")
        answers, later = list[Section](), [plans.part(spec)]
        folder.begin(spec.seed)
        checked_by = []
        if spec.analysis:
            say("Data analysis")
            data = DataFits(spec, spec.analysis)
            *answers, tables = analysis.sections(data)
            checked_by = [name for name in data.checking_methods if name != "nuts" or spec.analysis.nuts]
            later.insert(0, tables)
        outcomes = simulation.simulate(spec, folder, executor, progress, say) if spec.simulation else []
        say("Tables and figures")
        cited = sources(spec, checked_by)
        schemes = [simulation.schemes(spec.simulation)] if spec.simulation else []
        setting = Section("Setting", [*([cited.paragraph] if cited.works else []), _setting(spec), *schemes])
        parts = [setting, *([simulation.part(spec, outcomes)] if outcomes else []), *later]
        whole = worded_for("command", Document(spec.title, [*answers, *(part for part in parts if part.blocks)]))
        files = _pieces(whole)
        latex.document(whole)  # the title, too, may hold a character to warn of
    if cautions := worded_for("command", found):
        first, rest = whole.sections[: len(answers)], whole.sections[len(answers) :]
        whole = replace(whole, sections=[*first, Section("Warnings", cautions), *rest])
    if outcomes:
        files["csv/simulation-all.csv"] = spreadsheet.as_csv(simulation.every_number(outcomes))
    record = {"versions": _versions(), "seed": spec.seed, "warnings": cautions, "spec": spec.text}
    record |= {"notices": notice_records(cautions)}
    record |= {"replicates": spec.simulation.replicates} if spec.simulation else {}
    record |= {"data": spec.analysis.source, "data_sha256": spec.analysis.digest} if spec.analysis else {}
    texts = {
        "results.tex": latex.document(whole, bibliography="results" if cited.works else ""),
        "results.bib": cited.bibtex,
        "results.html": page.page(replace(whole, sections=[*whole.sections, cited.listed]), with_files=True),
        "record.json": json.dumps(record, indent=2, ensure_ascii=False) + "\n",
    }
    folder.write(files := files | {name: text.encode() for name, text in texts.items()})
    return Written(sorted(files), cautions)


def _pieces(whole: Document) -> dict[str, bytes]:
    files = {}
    for item in (each for each in whole.floats if each.caption):
        if isinstance(item, Table):
            files[f"tables/{item.name}.tex"] = latex.table(item).encode("ascii")
            files[f"csv/{item.name}.csv"] = spreadsheet.table(item)
        else:
            files[f"figures/{item.name}.tex"] = latex.figure(item).encode("ascii")
            for kind in ("pdf", "svg"):
                files[f"figures/{item.name}.{kind}"] = cast(bytes, item.image(kind))
    return files


def _versions() -> dict[str, str]:
    versions = {"lifebayes": VERSION, "Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


def _setting(spec: Spec) -> Table:
    family = unwrap(spec.family)
    facts: list[tuple[str, Text]] = [("Family", spec.name)] if spec.name != family.name or family.built_in else []
    if not family.built_in and not isinstance(formula := typeset(family.formula.partition(" for ")[0]), Code):
        facts.append(("Family", formula))
    facts.append(("Family", Code(repr(family))))
    facts += [("Formula", Code(str(each))) for each in one_or_many(spec.formula or ())]
    facts += [("Known", notation.values(spec.fixed))] if spec.fixed else []
    for name, priors in spec.simulation.priors.items() if spec.simulation else ():
        stated = joined("; ", [notation.prior(*pair) for pair in priors.items()])
        facts.append(("Prior for the simulation", (f"{name}: " if name else "", stated)))
    facts += analysis.facts(spec.analysis) if spec.analysis else []
    estimations = [each.estimation for each in (spec.simulation, spec.analysis) if each]
    for run in (run for each in estimations for run in each.runs if "e_bayes" in run.methods):
        over = "; ".join(f"{name} \u223c {text}" for name, text in run.options["e_bayes"]["hyper"].items())
        name = f"{run.variant}: " if run.variant else ""
        facts.append(("E-Bayes", f"{name}Bayes estimates averaged over {over}, which the data do not update"))
    named = {label: target.name for each in estimations for target, label in each.targets.items()}
    if defined := [(label, " is ", Code(name)) for label, name in named.items() if plain(label) != name]:
        facts.append(("Targets", joined(", ", defined)))
    facts += [("Losses", notation.loss_formula(loss)) for each in estimations for loss in each.losses]
    facts.append(
        (
            "Seed",
            f"seed {spec.seed}" + (", which gives all methods and priors the same samples" if spec.simulation else ""),
        )
    )
    facts.append(("Software", ", ".join(f"{name} {version}" for name, version in _versions().items())))
    in_order = sorted(dict.fromkeys(facts), key=lambda fact: [label for label, _ in facts].index(fact[0]))
    rows = [Row((label,), [Cell(text)]) for label, text in in_order]
    caption = "The setting. In the losses, ", Symbol("d"), " is the estimate and ", Symbol("x"), " the truth."
    return Table("setting", caption, ("Item",), [Column("Value", width=85)], rows)
