import os
import subprocess
import sys
from itertools import count
from types import SimpleNamespace

import pytest

from vitalkb.api import pacing

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a class for idle time")


@pytest.mark.parametrize(("share", "is_idle"), [(0.05, False), (0.6, True)])
def test_a_child_gets_only_idle_time_if_the_server_is_busy(monkeypatch, share, is_idle):
    spent = count(step=share * pacing.GLANCE_S)
    monkeypatch.setattr(pacing, "time", SimpleNamespace(sleep=float, process_time=spent.__next__))
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as child:
        pacing.lower_priority(child.pid)
        assert os.getpriority(os.PRIO_PROCESS, child.pid) == min(os.nice(0) + 10, 19)
        assert (os.sched_getscheduler(child.pid) == os.SCHED_IDLE) is is_idle
