"""What node tests do about a computer that is too busy to run the nodes.

A servo that was kept from running stops the arm and drops its goal, as it must, and no parameter
widens that limit. So a test that fails with the servo's word of it in the output is run once more.
pytest-rerunfailures cannot do that: it sees the exception, and not the output.
"""

import warnings

from _pytest.runner import runtestprotocol

# Wide, so that a busy machine causes neither of these faults.
PATIENT = {"command_timeout": 1, "joint_state_timeout": 1}
HELD_UP = "The servo was kept from running"


def pytest_runtest_protocol(item, nextitem):
    if item.get_closest_marker("holds_up"):
        return None
    item.ihook.pytest_runtest_logstart(nodeid=item.nodeid, location=item.location)
    reports = runtestprotocol(item, log=False, nextitem=nextitem)
    output = reports[-1].capstdout + reports[-1].capstderr  # the last has that of every phase
    if any(report.failed for report in reports) and HELD_UP in output:
        warnings.warn(f"{item.nodeid} failed after a hold-up, and was run again.", stacklevel=1)
        reports = runtestprotocol(item, log=False, nextitem=nextitem)
    for report in reports:
        item.ihook.pytest_runtest_logreport(report=report)
    item.ihook.pytest_runtest_logfinish(nodeid=item.nodeid, location=item.location)
    return True
