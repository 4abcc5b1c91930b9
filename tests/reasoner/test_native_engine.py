import random

from support.rules import ALERT, rulebook
from vitalkb.ontology.patient import Patient
from vitalkb.rules import logic

ODD = """rule "Odd" when heart rate / (spo2 - 90) is not 2 or (lower of 90 and heart rate) is 90
    then health status is danger"""
SIGNS = ", ".join(f"breathing rate is above {limit}" for limit in range(10, 18))
LARGE = f'rule "Large" when fall and at least 4 of ({SIGNS}) then health status is danger'


def test_it_agrees_with_the_meaning_of_every_formula_after_every_change():
    program, draw = (
        rulebook("standard", "zones", "karvonen", ODD, LARGE).program_for(Patient("p1")),
        random.Random(1),
    )
    options = {}
    for atom in (atom for formula in program.formulas for atom in logic.atoms(formula)):
        for fact in logic.facts_in(atom):
            edges = [atom.right] if isinstance(getattr(atom, "right", None), float) else [0.0, 90.0, 150.0]
            values = sorted(atom.yes | atom.no) if isinstance(atom, logic.Member) else edges
            options.setdefault(fact.key, [None]).extend(values)
    matcher, facts, truths = program.engine.matcher(), {}, [None] * len(program.formulas)
    for _ in range(300):
        changes = {key: draw.choice(options[key]) for key in draw.sample(sorted(options), 8)}
        facts = {key: value for key, value in (facts | changes).items() if value is not None}
        for index, truth in matcher.match(changes, facts):
            assert truths[index] is not truth
            truths[index] = truth
        assert truths == [logic.truth(formula, facts) for formula in program.formulas]


def test_a_wandering_value_is_tested_again_at_each_limit_and_when_a_limit_moves():
    text = f"""let top be 100
        rule "Over" when heart rate is above top + 2 or heart rate is at most 95 {ALERT}
        rule "Exact" when heart rate is 98 or heart rate is above resting heart rate {ALERT}"""
    program, draw = rulebook(text).program_for(Patient("p1")), random.Random(2)
    matcher, facts, truths = program.engine.matcher(), {}, [None] * len(program.formulas)
    for _ in range(3000):
        keys = ["heart_rate"] + draw.choices([[], ["set0: top"], ["resting_heart_rate"]], [20, 1, 1])[0]
        changes = {
            key: draw.choice([None, *map(float, range(92, 107))]) for key in draw.sample(keys, len(keys))
        }
        facts = {key: value for key, value in (facts | changes).items() if value is not None}
        for index, truth in matcher.match(changes, facts):
            truths[index] = truth
        assert truths == [logic.truth(formula, facts) for formula in program.formulas]
