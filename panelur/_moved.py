"""The former names of modules, under which pickles of release 0.1.0 look for their classes."""

import sys

from panelur.base import principal_components, results_of_tests

sys.modules["panelur.base.outcome"] = results_of_tests
sys.modules["panelur.base.unit_tests"] = results_of_tests
sys.modules["panelur.base.factors"] = principal_components
