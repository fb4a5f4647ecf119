"""What users' programs rely on. Names may be added here, and never changed or removed."""

import dataclasses
import subprocess
import sys
import tomllib

import pytest
from typer.main import get_command

import threebody
from tests.tables import ROOT
from threebody import brackets, plot, potentials, symmetry
from threebody.cli.commands import app
from threebody.scans.table import COLUMNS

NAMES = {
    threebody: """AccuracyWarning Basis CrossSections Export Fit Hamiltonian InputError
        OscillatorHamiltonian Pairs Problem Resonances Response Scattering Solution State Structure
        Transition brackets export fit harmonic jacobi_vectors load matrix_element nucleon_basis
        operators pair plot potentials resonances response scan scatter solve structure symmetry
        transition""",
    brackets: """Angle apply brac_channel brac_index bracket channels clear_cache column dimension
        exact_matrix hhbrackets matrix oscillator_channels oscillator_matrix precise_matrix""",
    symmetry: """AntisymmetricState Multiplicities SymmetrizedStates YoungOperators
        antisymmetric_states clebsch_gordan multiplicities permutation spin_isospin_channels
        spin_isospin_permutation symmetrized_harmonics symmetrized_spin_isospin young_operators""",
    threebody.operators: """Operator electric fermi from_file gamow_teller magnetic one_body pair
        triple""",
    potentials: "Potential get names parameters",
    plot: """adiabatic angular_distribution bracket_matrix convergence density eigenphases
        form_factors level_scheme momentum_distributions overlaps pair_distribution
        pair_potential phase_shifts pole_convergence poles potential strength weights""",
}
MEMBERS = {
    threebody.Solution: """adiabatic_potentials basis converged convergence cross_check fit method
        problem radial_scale radial_size save states threshold_channel to_dict to_rows
        version warnings""",
    threebody.State: """bound charge_radius coefficients density distance energy error_estimate
        expectation extrapolated extrapolated_energy form_factor harmonic_weight
        hyperradial_expectation kinetic_energy magnetic_moment
        matter_radius momentum_distribution overlap
        pair_distribution pair_expectation potential_energy probabilities
        quadrupole_moment radius terms threshold wave_function weights""",
    threebody.Export: """comment converged count e3max elements emax evolution_error forces
        hbar2_over_m hbar_omega imsrg kind labels largest_elements orbits output problem
        resumed_blocks save size srg srg_hbar_omega srg_n_max to_dict to_rows version warnings""",
    threebody.Fit: """converged field problem result save target to_dict to_rows value value_error
        version warnings""",
    threebody.Pairs: """converged energies fit notes problem save to_dict to_rows version warnings
        wave waves""",
    threebody.Resonances: """candidates converged k_max max_width notes problem resonances save
        threshold threshold_channel to_dict to_rows version warnings window""",
    threebody.Transition: """converged final final_problem initial lifetime lifetime_error
        multipole notes
        oscillator_strength oscillator_strength_error problem reduced_matrix_element
        reduced_matrix_element_error save strength strength_error strength_unit to_dict to_rows
        transition_energy transition_energy_error version warnings weisskopf_units
        weisskopf_units_error""",
    threebody.Response: """converged cross_section cross_section_error cross_section_unit energies
        energy_weighted_strength energy_weighted_strength_error initial k_max multipole notes
        polarizability polarizability_error problem save strength strength_error strength_unit
        thomas_reiche_kuhn threshold to_dict to_rows total_strength total_strength_error version
        warnings""",
    threebody.Scattering: """converged points problem save scattering_length scattering_length_error
        scattering_lengths threshold threshold_channel to_dict to_rows version warnings""",
    threebody.CrossSections: """converged pair particle points problem save threshold to_dict
        to_rows version warnings wave""",
    threebody.Structure: """converged form_factors form_factors_error momenta momentum_distributions
        momentum_distributions_error overlaps problem save state to_dict to_rows version
        warnings""",
    threebody.Hamiltonian: """adiabatic_potentials basis coupling labels matrix matrix_of operator
        operator_of radial_scale radial_size""",
    threebody.OscillatorHamiltonian: "expansion labels matrix matrix_of operator_of",
}
OPTIONS = {
    "scatter": """--accuracy --angles --energies --json --lab-energies --measured --output --plot
        --scheduler --set --workers""",
    "solve": "--cross-check --json --output --plot --set",
    "show": "--json --plot --toml",
    "pair": "--between --count --energies --json --l-max --output --plot --set",
    "fit": """--between --energy --json --levels --output --plot --scattering-length --set --state
        --vary --wave""",
    "scan": """--calculate --energies --multipole --output --scheduler --set --to --together --vary
        --window --workers""",
    "resonances": "--json --output --plot --set --window",
    "transition": "--final --final-problem --initial --json --multipole --output --plot --set --to",
    "structure": "--json --momenta --output --plot --set --state",
    "response": "--energies --json --multipole --output --plot --set",
    "brackets": """--column --cos --digits --exact --format --masses --orthogonal --output --pair
        --phi --sin""",
    "basis": "--J --L --S --T --format --k-max --output --parity --set",
    "matrix": """--final-problem --format --hbar-omega --n-max --operator --output --pair --part
        --rho --set --to""",
    "export": """--e3max --emax --hbar-omega --json --output --plot --scheduler --set --srg
        --srg-hbar-omega --srg-n-max --workers""",
    "selftest": "",
    "potentials": "",
    "examples": "--output",
    "schema": "",
}
KEYS = {
    "Problem": """basis constants coulomb forces mass_difference pair parameters particles solver
        species state title triple units""",
    "BasisChoice": "k_max radial_scale radial_size tolerance",
    "Constants": "dielectric e2 hbar2_over_m",
    "Coulomb": "distribution radius",
    "Forbidden": "before_scale count cutoff j l method oscillator wave",
    "Pair": """between central coulomb forbidden isospin j kernel l parameters potential s scale
        separable spin_isospin spin_orbit spin_orbit_on spin_spin srg tensor tensor_isospin wave""",
    "SeparableTerm": "form l strength",
    "Solver": "max_iterations method time_limit",
    "Species": "charge charge_radius exchange magnetic_moment mass radius spin",
    "Target": "J L S T count parity",
    "Triple": "hyperradial parameters potential scalar scale",
}


@pytest.mark.parametrize("module", NAMES, ids=lambda module: module.__name__)
def test_public_names(module):
    assert sorted(module.__all__) == NAMES[module].split()
    assert all(getattr(module, name).__doc__ for name in module.__all__)


@pytest.mark.parametrize("kind", MEMBERS)
def test_public_members(kind):
    fields = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    assert sorted(n for n in {*dir(kind), *fields} if n[0] != "_") == MEMBERS[kind].split()


def test_options():
    found = {
        name: sorted(o for p in command.params for o in p.opts if o.startswith("--"))
        for name, command in get_command(app).commands.items()
    }
    assert found == {name: options.split() for name, options in OPTIONS.items()}


def test_keys_of_problem_files():
    schema = threebody.Problem.model_json_schema()
    found = {
        name: sorted(s["properties"]) for name, s in {"Problem": schema, **schema["$defs"]}.items()
    }
    assert found == {name: keys.split() for name, keys in KEYS.items()}


def test_fields_of_the_output():
    problem = threebody.Problem(
        particles=["e", "e", "p"], units="atomic", state={"J": 0.5}, basis={"k_max": 0}
    )
    result = threebody.solve(problem).to_dict()
    observables = """kinetic_energy potential_energy terms probabilities radius matter_radius
        charge_radius radii distances quadrupole_moment magnetic_moment"""
    found = [
        " ".join(x)
        for x in (result, result["basis"], result["states"][0], result["convergence"][0], COLUMNS)
    ]
    assert found == [
        "title version units converged warnings method identical_particles threshold_channel basis "
        "states convergence cross_check",
        "k_max harmonics radial_size radial_scale",
        "energy extrapolated_energy error_estimate threshold bound harmonic_weight "
        + " ".join(f"{key} extrapolated_{key} {key}_error" for key in observables.split()),
        "k_max harmonics radial_size energies extrapolated_energies error_estimates",
        "state count energy extrapolated_energy error_estimate threshold bound kinetic_energy "
        "radius k_max status message",
    ]


def test_heavy_packages_load_only_when_they_are_used():
    code = """if True:
        import sys, threebody.cli.commands
        assert not {"numpy", "pydantic"} & set(sys.modules)
        problem = threebody.Problem(
            particles=list("nnp"), state={"J": 0.5}, basis={"k_max": 8}, pair={"potential": "av18"}
        )
        print(threebody.solve(problem).states[0].bound)
        print({"scipy", "sympy", "mpmath", "matplotlib", "loky"} & set(sys.modules))
    """
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split()[1] == "set()"


def test_every_package_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {
        path.parent.relative_to(ROOT).parts
        for top in ("threebody", "brackets", "symmetry", "potentials")
        for path in (ROOT / top).rglob("__init__.py")
    }
    found = {".".join(parts).removeprefix("threebody").strip(".") for parts in folders}
    expected = {f"threebody.{name}".strip(".") for name in (*found, "examples")}
    assert set(listed["tool"]["setuptools"]["packages"]) == expected
