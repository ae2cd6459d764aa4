"""SBML files, written here, against the rates and starting counts that they stand for."""

import sys

import numpy as np
import pytest
import yaml

import stochosc
from stochosc import InputError, Model
from stochosc.config.loading import loaded_study
from stochosc.config.reader import Document
from stochosc.dynamics.jumps import JumpFields

libsbml = pytest.importorskip("libsbml")


def species(model, name, amount=None, concentration=None, amounts=True, boundary=False):
    made = model.createSpecies()
    made.setId(name), made.setCompartment("cell"), made.setHasOnlySubstanceUnits(amounts)
    made.setBoundaryCondition(boundary), made.setConstant(False)
    if amount is not None:
        made.setInitialAmount(amount)
    if concentration is not None:
        made.setInitialConcentration(concentration)
    return made


def parameter(model, name, value=None):
    made = model.createParameter()
    made.setId(name), made.setConstant(value is not None)
    if value is not None:
        made.setValue(value)


def with_math(element, formula):
    assert element.setMath(libsbml.parseL3Formula(formula)) == 0
    return element


def reaction(model, name, law, reactants=None, products=None, **local):
    made = model.createReaction()
    made.setId(name), made.setReversible(False), made.setFast(False)
    for create, side in ((made.createReactant, reactants), (made.createProduct, products)):
        for member, count in (side or {}).items():
            reference = create()
            reference.setSpecies(member), reference.setConstant(True)
            reference.setStoichiometry(count)
    kinetics = with_math(made.createKineticLaw(), law)
    for key, value in local.items():
        own = (
            kinetics.createLocalParameter if model.getLevel() > 2 else kinetics.createParameter
        )()
        own.setId(key), own.setValue(value)
    return made


def written(folder, change=lambda model: None, level=(3, 1)):
    """Immigration and death of X, in a compartment of size 2, with any change."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    cell = model.createCompartment()
    cell.setId("cell"), cell.setSize(2), cell.setConstant(True)
    species(model, "X", 4), parameter(model, "k", 3)
    reaction(model, "birth", "k", products={"X": 1})
    reaction(model, "death", "k*X", {"X": 1}, k=0.5)
    change(model)
    (path := folder / "model.xml").write_text(libsbml.writeSBMLToString(document))
    return str(path)


def rates_at_start(model):
    return JumpFields(model).rates(np.array(model.initial_state))


def everything(model):
    species(model, "C", concentration=3, amounts=False)
    species(model, "Source", concentration=5, amounts=False, boundary=True)
    species(model, "twice"), species(model, "lambda"), species(model, "_exp", 1)
    parameter(model, "half"), parameter(model, "pi_", 7)
    with_math(model.createAssignmentRule(), "2*X").setVariable("twice")
    with_math(model.createAssignmentRule(), "k/2").setVariable("half")
    with_math(model.createInitialAssignment(), "twice + C").setSymbol("lambda")
    with_math(model.createFunctionDefinition(), "lambda(k, X, k - X)").setId("where")
    reaction(model, "feed", "cell*Source*C", {"Source": 1, "C": 1}, {"C": 3})
    reaction(model, "pair", "where(twice, half)*_exp", {"_exp": 1, "X": 2}, {"_exp": 1})


@pytest.mark.parametrize("level", [(2, 4), (3, 1), (3, 2)])
def test_species_rules_functions_and_local_parameters(tmp_path, level):
    model = Model.from_dict({"sbml": written(tmp_path, everything, level)})
    assert model.count_starts == {"X": 4, "C": 6, "lambda": 11, "_exp": 1}
    np.testing.assert_allclose(rates_at_start(model), [3, 2, 2 * 5 * 3, 6.5])
    steps = [[str(change) for change in jump.changes] for jump in model.jumps[2:]]
    assert steps == [["C += 2"], ["X += -2"]]
    assert Model.from_json(model.to_json()).equations() == model.equations()


def test_the_size_scales_counts_and_rates_and_parameters_override(tmp_path):
    entry = {"sbml": written(tmp_path, everything), "system_size": 10}
    model = Model.from_dict({**entry, "parameters": {"k": 5, "death_k": 1, "Source": 1}})
    assert model.initial_counts == [40, 60, 110, 10]
    np.testing.assert_allclose(rates_at_start(model), [50, 40, 60, 55])
    with pytest.raises(InputError, match="no parameter 'deathk'. Did you mean 'death_k'"):
        Model.from_dict({**entry, "parameters": {"deathk": 1}})


def test_simulation_has_the_exact_moments_and_every_species(tmp_path):
    def change(model):
        species(model, "Sink", 7, boundary=True), species(model, "y")
        with_math(model.createAssignmentRule(), "2*X").setVariable("y")

    model = Model.from_dict({"sbml": written(tmp_path, change)})
    end = stochosc.simulate(model, 2, sample_dt=2, paths=20_000).isel(time=-1)
    alive = np.exp(-1)
    mean, variance = 4 * alive + 6 * (1 - alive), (4 * alive + 6) * (1 - alive)
    for samples, expected in ((end.X, mean), ((end.X - mean) ** 2, variance)):
        assert abs(samples.mean() - expected) < 4 * samples.std() / 20_000**0.5
    assert (end.Sink == 7).all() and (end.y == 2 * end.X).all()


@pytest.mark.parametrize("level", [(2, 1), (3, 2)])
def test_batches_sinks_and_a_rate_that_ends_itself_have_their_exact_means(tmp_path, level):
    def change(model):
        species(model, "Source", 0, boundary=True).setConstant(True)
        species(model, "B", 0), species(model, "Sink", 0), species(model, "P2", 0)
        species(model, "C", 100, amounts=False)
        reaction(model, "batch", "2", {"Source": 1}, {"B": 100})
        reaction(model, "loss", "B/2/0.5", {"B": 1}, {"Sink": 1})
        reaction(model, "join", "(2 - 2*P2)*(1 - 2*P2)/(4/2)", products={"P2": 1})
        reaction(model, "decay", "C", {"C": 1})

    model = Model.from_dict({"sbml": written(tmp_path, change, level)})
    end = stochosc.simulate(model, 1, sample_dt=1, paths=4000).isel(time=-1)
    gone = 1 - np.exp(-1)
    means = {"B": 200 * gone, "Sink": 200 * (1 - gone), "P2": gone, "C": 100 * np.exp(-1 / 2)}
    for name, mean in means.items():
        assert abs(end[name].mean() - mean) < 4 * end[name].std() / 4000**0.5, name
    assert end.status == 0 and (end.Source == 0).all()


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("root(3, 2*X) + log(2, X) + log10(100) + sqrt(X) + ln(exponentiale)", 9),
        ("floor(X/3) + ceil(X/3) + factorial(3) + rem(-7, X) + quotient(-7, X)", 5),
        ("piecewise(1, X < 2 || X > 9, 2, !(X == 4) && true, 3) + piecewise(5, 1 < X < 5)", 8),
        ("xor(X > 1, X > 2, X > 3) + implies(X > 5, false) + max(1, X, 2) - min(X, 1)", 5),
        ("arccot(X)*0 + sec(0) + abs(-X) + birth + -X^2 + 2^-1*32", 8),
        (" + ".join(["X"] * 300), 1200),
    ],
    ids=lambda item: str(item)[:12],
)
def test_formulas(tmp_path, formula, value):
    file = written(tmp_path, lambda m: reaction(m, "r", formula, {}, {"X": 1}), (3, 2))
    assert rates_at_start(Model.from_dict({"sbml": file}))[-1] == pytest.approx(value)


def test_a_rate_rule_and_a_conversion_factor(tmp_path):
    def change(model):
        parameter(model, "v", 0.5), parameter(model, "factor", 3)
        with_math(model.createRateRule(), "X - v").setVariable("v")
        model.getSpecies("X").setConversionFactor("factor")

    model = Model.from_dict({"sbml": written(tmp_path, change)})
    state = np.array(model.initial_state)
    assert model.variables == ("v", "X") and list(JumpFields(model).target(1, state)) == [0.5, 1]


def an_event(model):
    event = model.createEvent()
    event.setId("pulse"), event.setUseValuesFromTriggerTime(True)
    trigger = with_math(event.createTrigger(), "X > 9")
    trigger.setPersistent(True), trigger.setInitialValue(True)


def doubling_functions(model):
    with_math(model.createFunctionDefinition(), "lambda(x, x + x)").setId("f0")
    for n in range(1, 30):
        with_math(model.createFunctionDefinition(), f"lambda(x, f{n - 1}(f{n - 1}(x)))").setId(
            f"f{n}"
        )
    law("f29(X)")(model)


def a_circle(model):
    parameter(model, "a"), with_math(model.createAssignmentRule(), "a + 1").setVariable("a")


def submodels(model):
    document = model.getSBMLDocument()
    document.enablePackage(libsbml.CompExtension.getXmlnsL3V1V1(), "comp", True)
    document.setPackageRequired("comp", True)


def law(formula):
    return lambda model: with_math(model.getReaction("birth").getKineticLaw(), formula)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (an_event, "event 'pulse'"),
        (law("delay(X, 1)"), "reaction 'birth', it has a delay"),
        (law("time"), "reaction 'birth', it uses the time"),
        (law("factorial(X)"), "factorial"),
        (law("missing"), "'missing' is not declared"),
        (lambda m: m.getReaction("death").setReversible(True), "'death' is reversible"),
        (lambda m: m.getReaction("death").setFast(True), "'death' is marked as fast"),
        (lambda m: m.getReaction("death").unsetKineticLaw(), "'death' has no kinetic law"),
        (lambda m: m.getReaction("death").getReactant(0).setStoichiometry(0.5), "-0.5 molecules"),
        (lambda m: with_math(m.createAlgebraicRule(), "X - k"), "algebraic rule"),
        (lambda m: with_math(m.createConstraint(), "X < 9"), "constraint"),
        (lambda m: m.getParameter("k").unsetValue(), "'k' has no value"),
        (lambda m: m.getSpecies("X").setConstant(True), "'X' is constant"),
        (lambda m: m.setSubstanceUnits("mole"), "moles. Give 'system_size'"),
        (lambda m: m.getSpecies("X").setInitialAmount(0.3), "0.3, which is no count"),
        (lambda m: parameter(m, "X", 1), "'X' is used twice"),
        (doubling_functions, "over 5000 terms"),
        (a_circle, "'a' is defined by itself"),
        (submodels, "package 'comp'"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(tmp_path, change, words):
    with pytest.raises(InputError, match=f"sbml: model.xml: .*{words}"):
        Model.from_dict({"sbml": written(tmp_path, change)})


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "not XML"),
        (b"PK\x03\x04", "archive"),
        (b"<html/>", "not valid SBML"),
        (b"<a>" * 10_000, "nested more than"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
    ],
    ids=lambda item: str(item)[:12],
)
def test_other_files_are_refused(tmp_path, content, words):
    (tmp_path / "other.xml").write_bytes(content)
    with pytest.raises(InputError, match=words):
        Model.from_dict({"sbml": str(tmp_path / "other.xml")})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    plain = Model.from_dict({"sbml": written(tmp_path, lambda m: m.setName("5 µM"))})
    path = tmp_path / "model.xml"
    path.write_text("\r\n" + path.read_text(encoding="utf-8"), encoding=encoding)
    assert Model.from_dict({"sbml": path}) == plain


def test_a_config_finds_the_file_beside_it_and_results_need_neither_it_nor_libsbml(
    tmp_path, monkeypatch
):
    def model_in_study():
        with loaded_study([Document(tmp_path / "study.yaml")]) as study:
            return study.sweeps["s"].members["m"].model

    sweep = {"models": "m", "grid": {"system_size": [1, 2]}}
    config = {"models": {"m": {"sbml": "model.xml"}}, "sweeps": {"s": sweep}}
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(config))
    written(tmp_path, law("2*k"))
    edited = model_in_study()
    written(tmp_path)
    assert (model := model_in_study()).to_json() != edited.to_json()
    stochosc.write_result(stochosc.eigenmodes(model), tmp_path / "modes.nc")
    monkeypatch.setitem(sys.modules, "libsbml", None)
    with pytest.raises(InputError, match=r"stochosc\[sbml\]"):
        model_in_study()
    (tmp_path / "model.xml").unlink()
    modes = stochosc.open_result(tmp_path / "modes.nc")
    assert modes.mu1 == pytest.approx(-0.5)
    assert abs(stochosc.evaluate(modes, {"X": [6]})) < 1e-4  # Q*_1 is X less its mean
