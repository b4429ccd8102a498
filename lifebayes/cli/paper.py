"""`lifebayes paper SPEC.toml --out FOLDER`."""

import argparse
import atexit
import gc
import sys

from ..documents.frames import section_of
from ..documents.record import notice_records
from ..likelihoods.errors import harmless
from ..manuscript.folder import Folder
from ..manuscript.paper import write_paper
from . import arguments as shared
from .cluster import add_worker_arguments, executor_at
from .outputs import print_json, show
from .paper_spec import read_spec


def register(add: shared.AddCommand) -> None:
    parser = add("paper", "Write a paper's tables and figures: the simulation, the data analysis and the best plans.")
    parser.set_defaults(run=run)
    parser.add_argument("file", metavar="SPEC.toml")
    parser.add_argument("--out", metavar="FOLDER", required=True, help="for the results; run again to resume there")
    for name in ("replicates", "seed"):
        parser.add_argument(f"--{name}", type=int, help="overrides the file")
    add_worker_arguments(parser)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(arguments: argparse.Namespace) -> None:
    def say(stage: str) -> None:
        if not arguments.quiet:
            print(harmless(stage), file=sys.stderr, flush=True)

    atexit.register(gc.freeze)  # or Python spends a second on leaving, looking for garbage in PyMC and Matplotlib
    folder = Folder(arguments.out)
    overrides = {
        name: value for name in ("replicates", "seed", "workers") if (value := getattr(arguments, name)) is not None
    }
    spec = read_spec(arguments.file, overrides, folder.seed)
    try:
        with executor_at(arguments.scheduler) as executor:
            written = write_paper(spec, folder, executor, not arguments.quiet, say)
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"Finished simulations are kept in {folder.path}: run again to resume.") from None
    if arguments.json:
        print_json(
            {
                "seed": spec.seed,
                "out": str(folder.path),
                **written._asdict(),
                "notices": notice_records(written.warnings),
            }
        )
        return
    if written.warnings:
        show(section_of("Warnings", notes=written.warnings))
    facts = [
        ("Page", str(folder.path / "results.html")),
        ("LaTeX", f"{folder.path / 'results.tex'}, for pdflatex in that folder; each table is in tables/"),
        ("BibTeX", f"{folder.path / 'results.bib'}; run pdflatex, bibtex, and pdflatex twice more"),
        ("CSV", str(folder.path / "csv")),
        ("Figures", str(folder.path / "figures")),
        ("Seed", str(spec.seed)),
    ]
    show(section_of("Written", facts))
