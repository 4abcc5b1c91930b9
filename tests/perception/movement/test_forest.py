import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from vitalkb.perception.movement.forest import Forest


@pytest.fixture(scope="module")
def fitted():
    rows = np.random.default_rng(0).normal(size=(300, 4))
    return RandomForestClassifier(10, random_state=0).fit(rows, (rows[:, 0] * rows[:, 1]).round().clip(-1, 1))


def test_votes_are_scikit_learns_also_on_the_thresholds(fitted):
    on_thresholds = np.repeat(fitted.estimators_[0].tree_.threshold[:, None], 4, axis=1)
    rows = np.vstack([np.random.default_rng(1).normal(size=(100, 4)), on_thresholds])
    forest = Forest(Forest.from_sklearn(fitted).arrays)
    assert forest.probabilities(rows) == pytest.approx(fitted.predict_proba(rows), abs=1e-6)
    assert forest.probabilities(rows[0]) == pytest.approx(forest.probabilities(rows)[0])


def test_damaged_arrays_are_refused(fitted):
    arrays = Forest.from_sklearn(fitted).arrays
    with pytest.raises(ValueError, match="do not fit"):
        Forest({**arrays, "children": arrays["children"] + 10_000})
