"""The Python and the command lines that give the page's numbers. Users' text enters them only as quoted literals."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from .. import entered
from ..analysis.analysis import Request, usual_methods
from ..analysis.answer import answered_targets
from ..analysis.asking import populations
from ..files.atomic import path_for_group
from ..likelihoods.notices import Option
from ..wording.target_words import spoken
from .fields import lines_in, reading_options
from .work import Work

_WIDTH = 88


class Call(NamedTuple):
    """A decision, as a method of a fit, and as a command with its flags."""

    method: str
    arguments: Mapping[str, Any]
    command: str
    flags: Sequence[Option]

    @classmethod
    def of(cls, method: str, arguments: Mapping[str, Any], command: str, flags: Mapping[str, Any]) -> "Call":
        """What is empty is left to its default."""
        return cls(method, {name: value for name, value in arguments.items() if value}, command, _options(flags))


def _options(values: Mapping[str, Any]) -> list[Option]:
    return [Option(name, value) for name, value in values.items() if value]


def _call(start: str, plain: Iterable[str], named: Mapping[str, Any], end: str = ")") -> str:
    arguments = [*plain, *(f"{name}={value!r}" for name, value in named.items())]
    line, indent = f"{start}{', '.join(arguments)}{end}", " " * (len(start) - len(start.lstrip()))
    return (
        line
        if len(line) <= _WIDTH
        else "\n".join([start, *(f"{indent}    {each}," for each in arguments), indent + end])
    )


def _file(work: Work) -> str:
    name = work.source.path or work.source.name
    return f"./{name}" if name.startswith(("-", "~")) else name


def python_script(work: Work, request: Request, calls: Sequence[Call]) -> str:
    analysis = work.analysis
    lines = ["import lifebayes as lb", "", *_python_model(work), _python_fit(work), "print(fit)"]
    for there in populations(analysis):
        name = "there" if there.problem.condition else "fit"
        lines += ["", f"there = fit.at({dict(there.problem.condition)!r})"] if there.problem.condition else [""]
        targets = answered_targets(analysis, there) if analysis.places else analysis.asked
        if names := [spoken(target).name for target in targets]:
            lines += [f"for target in {names!r}:", *_python_answer(work, name)]
        lines += [_call(f"print({name}.{call.method}(", [], call.arguments, "))") for call in calls]
    if request.checks:
        lines += [
            "",
            f"print(model.crosscheck(seed={request.seed}))",
            f"print(model.goodness_of_fit(seed={request.seed}))",
        ]
    return "\n".join(lines).strip() + "\n"


def _python_answer(work: Work, fit: str) -> list[str]:
    level = work.request.level
    if not work.sample.failures:
        return [f"    print(target, 'is at least', {fit}.lower_bound(target, {level}))"]
    return [
        f"    median = {fit}.estimate(target, 'absolute')",
        f"    print(target, median, {fit}.interval(target, {level}, 'equal_tailed'))",
    ]


def _python_fit(work: Work) -> str:
    """Draws that came with the model are not made again."""
    [method], seed = work.request.methods, work.request.seed
    if any(run is work.source.run for run in work.runs):
        return f"fit = lb.load({_file(work)!r})" if work.source.kind == "fit" else "# That fit has the draws."
    return _call("fit = model.fit(", [repr(method)], {} if method == "quadrature" else {"seed": seed})


def _python_model(work: Work) -> list[str]:
    source = work.source
    if source.problem:
        given = f"given = {'fit.model' if source.run else 'model'}  # as given to lb.explore"
        if source.kind == "fit":
            given = f"given = lb.load({_file(work)!r}).model"
        if work.text("prior.given"):
            return [given, "model = given"]
        start = [given, "sample = given.sample"]
    elif source.kind == "example":
        start = [f"sample = lb.example({source.name!r})"]
    elif source.kind == "python":
        start = ["# sample is the one that was given to lb.explore"]
    else:
        options = reading_options(work.entries) | ({"covariates": work.covariates} if work.covariates else {})
        start = [_call("sample = lb.read(", [repr(_file(work))], options) + (f"[{work.part!r}]" if work.part else "")]
    family, texts = work.plain.family, work.prior_texts
    spelled = repr(f"competing({work.family_text})" if _is_for_each_cause(work) else work.family_text)
    prior = entered.priors(texts)
    if isinstance(prior, dict):  # a paper's prior has been read into objects, whose text reads back
        prior = {name: each.strip() if isinstance(each, str) else repr(each) for name, each in prior.items()}
    named = {"prior": prior, "fixed": work.fixed, "formula": work.plain.formulas}
    first = ["sample", "given.family" if source.problem and family is source.problem.family else spelled]
    return [*start, _call("model = lb.Model(", first, {name: value for name, value in named.items() if value})]


def _is_for_each_cause(work: Work) -> bool:
    return bool(work.plain.family.causes) and not work.family_text.lstrip().lower().startswith("competing")


def command_lines(work: Work, request: Request, calls: Sequence[Call]) -> str:
    """Empty where there is no file of data for the command to read."""
    source = work.source
    if source.kind not in ("file", "example"):
        return ""
    data = Option("example", source.name).worded("command") if source.kind == "example" else shlex.quote(_file(work))
    start, model = f"lifebayes fit {data}", _model_flags(work)
    own = [
        Option("method", work.request.methods[0]),
        *(f for call in calls if call.command == "fit" for f in call.flags),
    ]
    later, saved = [call for call in calls if call.command != "fit"], "fit.nc"
    lines = [_command(start, [*model, *own, *([Option("save", saved)] if later else [])])]
    if work.part:
        saved = str(path_for_group(saved, list(work.read.samples).index(work.part) + 1, work.part))
    lines += [_command(f"lifebayes {call.command} {saved}", call.flags) for call in later]
    if request.checks:
        named = "" if list(request.methods) == usual_methods(work.problem) else ",".join(request.methods)
        lines.append(_command(start, [*model, *_options({"method": named, "goodness_of_fit": True})]))
    return "\n".join(lines) + "\n"


def _model_flags(work: Work) -> list[Option]:
    groups = work.text("model.groups")
    return [
        *(Option(name, value) for name, value in reading_options(work.entries).items()),
        Option("family", work.family_text),
        *(Option(name, text) for name in ("formula", "fixed") for text in lines_in(work.entries, f"model.{name}")),
        *_options({"groups": groups, "shape": groups and work.text("model.shape")}),
        *(Option("use", f"{name}={value}") for name, value in work.use.items()),
        *(Option("prior", text) for text in work.prior_texts),
        *(Option("target", text) for text in work.target_texts),
        Option("level", work.request.level),
        Option("seed", work.request.seed),
    ]


def _command(start: str, flags: Iterable[Option]) -> str:
    lines = [start]
    for word in (flag.worded("command") for flag in flags):
        if len(lines[-1]) + len(word) < _WIDTH:
            lines[-1] += f" {word}"
        else:
            lines.append(f"  {word}")
    return " \\\n".join(lines)
