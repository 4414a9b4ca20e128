"""SciPy's own tests of its class, from the installed SciPy, with ours in its place."""

import re
import sys
from collections import Counter

from support import run

RUNNER = """
import sys, pytest, scipy, scipy.interpolate.tests.test_rbfinterp as suite, thinplate

class Swap:
    def pytest_collection_finish(self):
        # Its `build` methods look the name up when they are called.
        suite.RBFInterpolator = thinplate.RBFInterpolator

    def pytest_runtest_logreport(self, report):
        if report.when == "call" or not report.passed:
            print("\\nOUTCOME", report.outcome, report.nodeid.partition("::")[2])

# SciPy's fixtures are found only from its own root.
options = ["--confcutdir", scipy.__path__[0], "-q", "--tb=no", "-p", "no:cacheprovider"]
pytest.main([suite.__file__, *options, "-k", "TestRBFInterpolator"], [Swap()])
"""

REASONS = {
    r"multiquadric|inverse_quadratic|gaussian|test_epsilon_not_specified": "a kernel that we lack",
    r"test_degree_warning|test_minus_one_degree": "a degree below the kernel's least",
    r"test_chunking": "a private method of SciPy's",
    r"Neighbors20::test_equivalent": "`neighbors` fits globally",
}


def test_scipys_tests_fail_only_for_known_reasons():
    outcomes = re.findall(r"^OUTCOME (\w+) (.*)", run(sys.executable, "-c", RUNNER), re.MULTILINE)
    tally = Counter()
    for outcome, name in outcomes:
        reason = next((reason for pattern, reason in REASONS.items() if re.search(pattern, name)), None)
        assert outcome == "skipped" or outcome == ("failed" if reason else "passed"), name
        tally[reason if outcome == "failed" else outcome] += 1
    print(dict(tally))
    assert tally["passed"] >= 100
