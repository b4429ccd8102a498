"""The printed and compiled density, against PyTensor's own evaluation of the same model."""

from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from laws import SCHEMES
from test_pymc import MODELS, WINGO, uncompiled

import lifebayes as lb
from lifebayes.models.sampling import c_functions, instructions, machine_code, nuts, printer, pymc_model, scalar_ops
from lifebayes.public.wrapper import unwrap


def data_in(model):
    return {variable.name: variable.get_value() for variable in model.data_vars}


def both_ways(model):
    """The compiled density, and PyTensor's unoptimised interpretation of the same graph."""
    density = model.logp()
    theirs = uncompiled(model.value_vars, [density, *pytensor.grad(density, model.value_vars)])
    return machine_code.compiled(printer.program_of(model, data_in(model))), theirs


def assert_same(ours, theirs, z, data):
    (value, gradient), (expected, *slopes) = ours.at(z, data), theirs(*z)
    assert np.isfinite(value)
    assert value == pytest.approx(expected, rel=1e-9, abs=1e-6)  # PyMC keeps some constants in single precision
    assert gradient == pytest.approx(np.array(slopes), rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("name", MODELS)
def test_the_compiled_density_is_the_pymc_models_for_every_kind_of_row(name):
    """Each structure is compiled on one sample and serves the rest, as in a refit."""
    kept, rng = {}, np.random.default_rng(1)
    for sample in SCHEMES.values():
        model = lb.Model(sample, *MODELS[name])
        structure = pymc_model.structure_of([unwrap(model).survey.posterior])
        theirs = model.to_pymc()
        if structure not in kept:
            kept[structure] = theirs, *both_ways(theirs)
        first, *functions = kept[structure]
        pm.set_data(data_in(theirs), first)
        for z in rng.normal(0, 0.7, (2, len(theirs.value_vars))):
            assert_same(*functions, z, data_in(theirs))


def test_binomial_removals_are_compiled():
    model = lb.Model(lb.Sample.progressive(WINGO.times, WINGO.removed, binomial=True), "weibull").to_pymc()
    assert_same(*both_ways(model), np.array([0.3, -0.4, -1.2]), data_in(model))


def test_an_interpolated_prior_is_compiled():
    prior = pm.Interpolated.dist(np.array([0.2, 0.5, 1, 2.5, 3]), np.array([0, 2, 3, 0.5, 1]))
    model = lb.Model(WINGO, "weibull", {"shape": prior}).to_pymc()
    functions = both_ways(model)
    for z in np.linspace(-3, 3, 7):
        assert_same(*functions, np.array([z, 0.2]), data_in(model))


def test_blocks_of_any_length_and_sums_within_sums():
    with pm.Model() as model:
        x, weight, y = (pm.Data(name, np.ones(2)) for name in ("x", "weight", "y"))
        a, b = pm.Normal("a"), pm.Beta("b", 2, 3)
        total = (weight * pt.exp(a * x)).sum() + 1
        pm.Potential("second", (pt.log(b + y**2 / total) + a).sum() + b * x.shape[0] + a * pt.all(y > 0))
    functions, rows = both_ways(model), st.lists(st.floats(-3, 3), max_size=5)

    @given(rows, rows, st.floats(-2, 2), st.floats(-2, 2))
    @example([0.0] * 4, [], 0.0, 0.0)
    def agree(x, y, a, b):
        pm.set_data({"x": np.array(x), "weight": np.arange(len(x)) + 0.5, "y": np.array(y)}, model)
        assert_same(*functions, np.array([a, b]), data_in(model))

    agree()


ONE_OPERAND = (
    "exp log log1p expm1 log10 sqrt abs sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh "
    "gammaln gamma psi erf erfc erfcx erfinv erfcinv i0 i1 sqr reciprocal sign trunc sigmoid softplus log1mexp "
    "isnan isinf"
)
TWO_OPERANDS = "pow maximum minimum true_div lt le gt ge eq neq gammainc gammaincc owens_t"


@pytest.mark.parametrize(("names", "count"), [(ONE_OPERAND, 1), (TWO_OPERANDS, 2), ("clip betainc switch", 3)])
def test_each_operation_is_pytensors(names, count):
    inputs, code = [pt.dscalar() for _ in range(count)], printer.Code()
    outputs = [getattr(pt, name)(*inputs) for name in names.split()]
    coordinates = [code.coordinate(index) for index in range(count)]
    terms = [scalar_ops.operation(code, type(x.owner.op.scalar_op).__name__, *coordinates) for x in outputs]
    ours, theirs = machine_code.compiled(code.program(code.number(0), terms)), uncompiled(inputs, outputs)
    for z in np.random.default_rng(1).choice([-1.7, -0.3, 0.2, 0.6, 1.5, 30.0], (60, count)):
        with np.errstate(all="ignore"):
            expected = np.array(theirs(*z), dtype=float)
        assert ours.at(np.resize(z, len(terms)), {})[1] == pytest.approx(expected, rel=1e-12, nan_ok=True)


@pytest.mark.parametrize("has_vector_library", [True, False])
def test_each_operation_gives_in_a_loop_what_it_gives_alone(has_vector_library, monkeypatch):
    """Each result is sent to its own row's place in an array. Seven rows leave a spare lane."""
    if not has_vector_library:
        monkeypatch.setattr(instructions, "vector_address", lambda name, operands: None)
    x, code = np.array([-800, -0.3, 0, 0.6, 1.5, 800, np.nan]), printer.Code()
    code.share_length([rows := code.range(len(x)), code.element("x").vector])
    names = [name for name in (*scalar_ops.ELEMENTARY, "GammaLn", "Erfcx", "Softplus", "Sign") if name != "Pow"]

    def results(term):
        return [*(scalar_ops.operation(code, name, term) for name in names), code.apply("Pow", term, term)]

    in_loop = [code.totals(term, rows, code.element(rows), len(x)) for term in results(code.element("x"))]
    alone = [results(code.coordinate(row)) for row in range(len(x))]
    program = code.program(code.number(0), [*in_loop, *(term for terms in zip(*alone, strict=True) for term in terms)])
    ours, expected = np.split(machine_code.compiled(program).at(np.resize(x, program.dimension), {"x": x})[1], 2)
    assert ours == pytest.approx(expected, rel=1e-14, abs=0, nan_ok=True)


@pytest.mark.parametrize("levels", [2, 7, 70])
def test_arrays_of_parameters_that_rows_take_by_index(levels):
    rng = np.random.default_rng(levels)
    with pm.Model() as model:
        x, first, second = (pm.Data(name, rng.integers(0, levels, 23) * 1.0) for name in ("x", "first", "second"))
        sd, weight = pm.HalfNormal("sd"), pm.Data("weight", rng.random(levels))
        a, b, slope = pm.Normal("a", 0, sd, shape=levels), pm.Normal("b", shape=levels), pm.Normal("slope")
        linear = (a * weight * sd)[first.astype("int64")] + b[second.astype("int64")] + slope * x / levels
        pm.Potential("rows", (linear - pt.exp(linear)).sum())
    (ours, theirs), z = both_ways(model), rng.normal(0, 0.5, 2 * levels + 2)
    (value, gradient), (expected, *slopes) = ours.at(z, data_in(model)), theirs(z[0], *np.split(z[1:-1], 2), z[-1])
    assert value == pytest.approx(expected, abs=1e-5)
    assert gradient == pytest.approx(np.hstack(slopes), rel=1e-9)


def test_an_overflow_that_cancels_or_is_not_chosen_does_no_harm():
    with pm.Model() as model:
        z = pm.Flat("z")
        pm.Potential("both", pt.log(pt.exp(z)) + pt.switch(z > 1, -3 * z, pt.exp(z**2)))
    value, gradient = machine_code.compiled(printer.program_of(model, ())).at(np.array([900.0]), {})
    assert (value, *gradient) == (-1800, -2)


def test_an_impossible_parameter_has_no_density_and_nan_is_not_hidden():
    with pm.Model() as model:
        z = pm.Flat("z")
        pm.Potential("normal", pm.logp(pm.Normal.dist(0, z), 1.0))
        pm.Potential("clipped", pt.maximum(pt.log(5 - z), 0) + pt.minimum(0, pt.log(5 - z)))
    density = machine_code.compiled(printer.program_of(model, ()))
    assert density.at(np.array([-1.0]), {})[0] == -np.inf
    assert np.isnan(density.at(np.array([6.0]), {})[0])


@pytest.mark.parametrize(
    ("broken", "family", "fixed"), [("scipy", "lognormal", {"sigma": 1}), ("llvm", "exponential", None)]
)
def test_nutpies_compiler_takes_over_when_a_library_fails(broken, family, fixed, monkeypatch):
    def refuse(*arguments):
        raise OSError("cannot allocate executable memory")

    monkeypatch.setattr(nuts, "_compiled", type(nuts._compiled)())
    c_functions.special_address.cache_clear()
    if broken == "scipy":
        monkeypatch.setattr(c_functions, "cython_special", object())  # which has no __pyx_capi__
    else:
        monkeypatch.setattr(machine_code, "binding", SimpleNamespace(initialize_native_target=refuse))
    fit = lb.Model(WINGO, family, fixed=fixed).fit(seed=1)
    assert not isinstance(getattr(*nuts._compiled.values(), "__self__", None), machine_code.Density)
    assert abs(fit.estimate("B50") - fit.model.fit("quadrature").estimate("B50")) < 4 * fit.mcse("B50")


def test_a_graph_that_cannot_be_printed_goes_to_nutpies_compiler(monkeypatch):
    with pm.Model() as unprintable:
        pm.Potential("running", pt.cumsum(pm.Flat("z") * pm.Data("x", np.ones(3))).sum())
    with pytest.raises(scalar_ops.Unprintable):
        printer.program_of(unprintable, ["x"])
    monkeypatch.setattr(nuts, "_compiled", type(nuts._compiled)())
    monkeypatch.setattr(scalar_ops, "_COMPILED", set())
    for sample in (WINGO, SCHEMES["complete"]):
        fit = lb.Model(sample, "exponential", {"rate": lb.Gamma(2, 1)}).fit(seed=1)
        assert abs(fit.estimate("rate") - fit.model.fit("closed_form").estimate("rate")) < 4 * fit.mcse("rate")
