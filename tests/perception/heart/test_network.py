import importlib
import platform
import sys
from unittest.mock import Mock

import numpy as np
import pytest

from vitalkb.perception.heart import network
from vitalkb.perception.heart.network import PAST, first_state, log_odds, plain_log_odds

if (sys.platform, platform.machine()) != ("linux", "x86_64"):
    pytest.skip("the network is compiled only on 64-bit x86 Linux", allow_module_level=True)
llvm = importlib.import_module("llvmlite.binding")

SIGNALS = np.random.default_rng(0).normal(size=(5, PAST + 4 * 125)).astype(np.float32)


@pytest.fixture(autouse=True)
def compiled_anew():
    network.kernel.cache_clear()
    yield
    network.kernel.cache_clear()


def run(method, signals=SIGNALS):
    states = [first_state() for _ in signals]
    return method(states, signals), np.array(states)


@pytest.mark.parametrize("hidden", [(), ("avx512", "avx10"), ("avx", "fma", "f16c", "vaes", "vpclmulqdq")])
def test_the_kernel_agrees_with_plain_numpy_on_older_processors_too(monkeypatch, hidden):
    features = llvm.get_host_cpu_features()
    features.update({name: False for name in features if name.startswith(hidden)})
    monkeypatch.setattr(llvm, "get_host_cpu_features", lambda: features)
    assert network.kernel() is not None
    for compiled, plain in zip(run(log_odds), run(plain_log_odds), strict=True):
        np.testing.assert_allclose(compiled, plain, atol=1e-4)


@pytest.mark.parametrize("method", [log_odds, plain_log_odds])
def test_a_stream_comes_out_the_same_alone_and_second_by_second(method):
    states = [first_state()]
    seconds = [SIGNALS[2:3, start : start + PAST + 125].copy() for start in range(0, 500, 125)]
    apart = np.hstack([method(states, second) for second in seconds])
    together, moved_on = run(method)
    assert np.array_equal(apart[0], together[2])
    assert np.array_equal(states[0], moved_on[2])


@pytest.mark.parametrize("lack", [None, PermissionError("no executable memory"), RuntimeError("no target")])
def test_numpy_takes_over_where_nothing_can_be_compiled(monkeypatch, caplog, lack):
    if lack:
        monkeypatch.setattr(llvm, "check_jit_execution", Mock(side_effect=lack))
    else:
        monkeypatch.setitem(sys.modules, "vitalkb.perception.heart.network_kernel", None)
    assert network.kernel() is None
    assert "numpy runs it" in caplog.text
    assert np.array_equal(run(log_odds)[0], run(plain_log_odds)[0])


@pytest.mark.parametrize("signals", [SIGNALS[:, :-5].copy(), SIGNALS[:, :PAST].copy(), SIGNALS.astype(float)])
def test_the_kernel_is_never_given_what_it_would_misread(signals):
    with pytest.raises(ValueError, match="whole seconds"):
        run(log_odds, signals)
