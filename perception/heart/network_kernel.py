"""`network.plain_log_odds` as machine code for this processor, which takes 0.1 to 0.3 s to make.

Each sum is added up in one order, so rounding does not depend on what comes together.
"""

import ctypes
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding as llvm
from llvmlite import ir
from numpy.typing import NDArray

Array = NDArray[np.float32]

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(64)
_ROWS = 5  # steps at a time, whose sums stay in registers
_CACHE_LINE = 64


class Kernel:
    """Raises OSError where the system forbids new machine code.

    Args:
        layers: Each one's weights, with the bias as a last row. Inner ones have their input added in.
        taps: The steps that each layer reads.
        steps: In a second.
    """

    def __init__(self, layers: Sequence[Array], taps: Sequence[Sequence[int]], steps: int) -> None:
        llvm.check_jit_execution()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        features, target = llvm.get_host_cpu_features(), llvm.Target.from_triple(llvm.get_process_triple())
        # Only AVX-512 has the registers for 32 sums of each row.
        writer = _Writer(layers, taps, steps, lanes=32 if features.get("avx512f") else 16)
        self._engine = llvm.create_mcjit_compiler(
            llvm.parse_assembly(writer.network()),
            target.create_target_machine(llvm.get_host_cpu_name(), features.flatten(), jit=True),
        )
        self._engine.finalize_object()
        signature = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * 5, ctypes.c_int64)
        self._run = signature(self._engine.get_function_address("network"))
        self._weights = np.concatenate(layers, axis=None, out=_aligned(sum(layer.size for layer in layers)))
        self._steps, self._room = steps, 2 * writer.tape_size

    def run(self, states: Sequence[Array], signal: Array, odds: Array) -> None:
        """Fills a row of `odds` for each state and row of `signal`. The caller answers for their sizes."""
        room, seconds = _aligned(self._room), odds.shape[1] // self._steps
        weights, tapes, heard, said = map(_address, (self._weights, room, signal, odds))
        for state in states:
            self._run(weights, tapes, _address(state), heard, said, seconds)
            heard, said = heard + signal.strides[0], said + odds.strides[0]


def _address(array: Array) -> int:
    """Quicker than `array.ctypes`, and it refuses an array that is not in one piece."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # pyright: ignore[reportArgumentType]


def _aligned(size: int) -> Array:
    room = np.empty(size + _CACHE_LINE, np.float32)
    return room[-_address(room) % _CACHE_LINE // room.itemsize :][:size]


class _Writer:
    """Writes LLVM's assembly. A tape is what a layer reads: a row for each past step, then the second's."""

    def __init__(
        self, layers: Sequence[Array], taps: Sequence[Sequence[int]], steps: int, lanes: int
    ) -> None:
        self._layers, self._taps, self._steps, self._lanes = layers, taps, steps, lanes
        self._width, self._spans = layers[0].shape[1], [own[-1] - own[0] for own in taps]
        self.tape_size = (max(self._spans) + steps) * self._width
        self._module, self._vector = ir.Module(), ir.VectorType(_FLOAT, lanes)
        arguments = ir.FunctionType(ir.VoidType(), [*[_FLOAT.as_pointer()] * 5, _INDEX])
        self._function = ir.Function(self._module, arguments, "network")
        self._code: Any = ir.IRBuilder(self._function.append_basic_block())
        of_vectors = ir.FunctionType(self._vector, [self._vector] * 3)
        self._multiply_add = ir.Function(self._module, of_vectors, f"llvm.fmuladd.v{lanes}f32")

    def network(self) -> str:
        """It takes the weights, room for two tapes, a state, a signal, room for odds, and the seconds."""
        layers, taps, steps, width = self._layers, self._taps, self._steps, self._width
        samples = (len(layers[0]) - 1) // len(taps[0])

        def second(number: Any) -> None:
            weights, tapes, past, signal, odds, _ = self._function.args
            tape = self._at(signal, number, steps * samples)
            for i, layer in enumerate(layers[:-1]):
                following, kept = self._at(tapes, i % 2, self.tape_size), self._spans[i + 1] * width
                self._layer(tape, width if i else samples, taps[i], weights, self._at(following, kept), i > 0)
                self._copy(past, following, kept)
                self._copy(self._at(following, steps * width), past, kept)
                tape, past, weights = following, self._at(past, kept), self._at(weights, layer.size)
            self._last_layer(tape, taps[-1], weights, self._at(odds, number, steps))

        self._repeat(self._function.args[-1], second)
        self._code.ret_void()
        return str(self._module)

    def _layer(self, tape: Any, width: int, taps: Sequence[int], weights: Any, out: Any, inner: bool) -> None:
        """Each output is a weighted sum, but no less than 0, or in an `inner` layer than its own input."""
        code, at, outputs = self._code, self._at, self._width

        def tile(number: Any, lane: int) -> None:
            rows, columns = at(tape, number, _ROWS * width), at(weights, lane)

            def add(column: Any, *sums: Any) -> list[Any]:
                inputs, theirs, added = at(rows, column), at(columns, column, outputs), list(sums)
                for place, tap in enumerate(taps):
                    weight = self._load(at(theirs, place * width * outputs))
                    for row in range(_ROWS):
                        value = self._spread(at(inputs, (row + tap - taps[0]) * width))
                        added[row] = code.call(self._multiply_add, (value, weight, added[row]))
                return added

            bias = self._load(at(columns, len(taps) * width * outputs))
            for row, total in enumerate(self._repeat(_INDEX(width), add, *[bias] * _ROWS)):
                floor = self._load(at(rows, (row - taps[0]) * width + lane)) if inner else self._vector(None)
                result = code.select(code.fcmp_ordered(">", floor, total), floor, total)
                self._store(result, at(at(out, number, _ROWS * outputs), row * outputs + lane))

        for lane in range(0, outputs, self._lanes):
            self._repeat(_INDEX(self._steps // _ROWS), partial(tile, lane=lane))

    def _last_layer(self, tape: Any, taps: Sequence[int], weights: Any, out: Any) -> None:
        """It has one output, and taps that follow each other."""
        code, at, size = self._code, self._at, len(taps) * self._width
        to_one = ir.FunctionType(_FLOAT, [_FLOAT, self._vector])
        add_up = ir.Function(self._module, to_one, f"llvm.vector.reduce.fadd.v{self._lanes}f32")

        def step(number: Any) -> None:
            rows, sums = at(tape, number, self._width), self._vector(None)
            for first in range(0, size, self._lanes):
                pair = self._load(at(rows, first)), self._load(at(weights, first))
                sums = code.call(self._multiply_add, (*pair, sums))
            bias = code.load(at(weights, size))
            code.store(code.call(add_up, (bias, sums), fastmath=["reassoc"]), at(out, number))

        self._repeat(_INDEX(self._steps), step)

    def _copy(self, source: Any, target: Any, count: int) -> None:
        def part(number: Any) -> None:
            values = self._load(self._at(source, number, self._lanes))
            self._store(values, self._at(target, number, self._lanes))

        self._repeat(_INDEX(count // self._lanes), part)

    def _repeat(self, count: Any, body: Callable[..., Any], *first: Any) -> Any:
        """Runs at least once. `body` gets the turn's number and the carried values, and gives the next."""
        code = self._code
        before, loop, after = code.block, code.append_basic_block(), code.append_basic_block()
        code.branch(loop)
        code.position_at_end(loop)
        carried = [code.phi(value.type) for value in (_INDEX(0), *first)]
        results = body(*carried) or ()
        done = code.add(carried[0], _INDEX(1))
        for own, start, following in zip(carried, (_INDEX(0), *first), (done, *results), strict=True):
            own.add_incoming(start, before)
            own.add_incoming(following, code.block)
        code.cbranch(code.icmp_signed("<", done, count), loop, after)
        code.position_at_end(after)
        return results

    def _at(self, place: Any, count: Any, size: int = 1) -> Any:
        """The place that is `count` times `size` numbers further on."""
        offset = _INDEX(count * size) if isinstance(count, int) else self._code.mul(count, _INDEX(size))
        return self._code.gep(place, [offset])

    def _load(self, place: Any) -> Any:
        return self._code.load(self._code.bitcast(place, self._vector.as_pointer()), align=4)

    def _store(self, values: Any, place: Any) -> None:
        self._code.store(values, self._code.bitcast(place, self._vector.as_pointer()), align=4)

    def _spread(self, place: Any) -> Any:
        """One number in every lane."""
        empty, zeros = self._vector(ir.Undefined), ir.VectorType(ir.IntType(32), self._lanes)(None)
        first = self._code.insert_element(empty, self._code.load(place), _INDEX(0))
        return self._code.shuffle_vector(first, empty, zeros)
