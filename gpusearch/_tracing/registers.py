"""Operations that are trivial for one walker, and spelled out to suit a CPU's vector registers."""

from typing import Any, TypeVar

import numpy as np
from llvmlite import ir

from .kinds import Word
from .tree import leaves, map_leaves
from .values import Value, llvm_type

T = TypeVar("T")


def _lanes(number: Any) -> int:
    return getattr(number, "lanes", 1)


def high_product(word: Word, factor: int) -> Word:
    """The high word of the 64-bit product."""
    return _high_product(word, factor)


def _high_product(word: Any, factor: int) -> Any:
    if _lanes(word) == 1:
        return ((word.astype(np.uint64) * factor) >> 32).astype(np.uint32)
    # Vector units multiply the even words of a register, so even and odd lanes take turns.
    emitter, lanes, wide = word.emitter, word.lanes, np.dtype(np.uint64)
    pairs = Value(emitter, emitter.builder.bitcast(word.code, llvm_type(wide, lanes // 2)), wide)
    even, odd = (
        emitter.builder.bitcast((half * factor).code, word.code.type)
        for half in (pairs & 0xFFFFFFFF, pairs >> 32)
    )
    order = [lane + 1 + lane % 2 * (lanes - 1) for lane in range(lanes)]
    return Value(emitter, emitter.shuffle(even, odd, order), word.dtype)


def crossed(word: Word) -> Word:
    """``word`` with the middle two of every four lanes swapped. Twice undoes it.

    A `high_product` comes out in this order one instruction sooner.
    """
    return _crossed(word)


def _crossed(word: Any) -> Any:
    if _lanes(word) < 4:
        return word
    order = [start + lane for start in range(0, word.lanes, 4) for lane in (0, 2, 1, 3)]
    return Value(word.emitter, word.emitter.shuffle(word.code, word.code, order), word.dtype)


def abreast(numbers: T) -> T:
    """The same numbers, with all their registers complete before any is used.

    LLVM would take one register through a whole chain of dependent operations, then the next,
    and the processor would wait at every link.
    """
    values = list(leaves(numbers))
    if not all(isinstance(v, Value) and v.emitter.per_register(v.dtype, v.lanes) for v in values):
        return numbers
    emitter = values[0].emitter
    size = emitter.per_register(values[0].dtype, values[0].lanes)
    pieces = [
        emitter.shuffle(value.code, value.code, list(range(start, start + size)))
        for value in values
        for start in range(0, value.lanes, size)
    ]
    if len(pieces) == 1:
        return numbers
    kinds, places = [piece.type for piece in pieces], range(len(pieces))
    constraints = ",".join(["=v"] * len(pieces) + [str(place) for place in places])
    signature = ir.FunctionType(ir.LiteralStructType(kinds), kinds)
    passed = emitter.builder.asm(signature, "", constraints, pieces, side_effect=False)
    outputs = (emitter.builder.extract_value(passed, place) for place in places)

    def join(lanes: int) -> Any:
        if lanes == size:
            return next(outputs)
        return emitter.shuffle(join(lanes // 2), join(lanes // 2), list(range(lanes)))

    joined: T = map_leaves(lambda value: Value(emitter, join(value.lanes), value.dtype), numbers)
    return joined


def packed_down(words: Any, mask: Any) -> tuple[Any, Any]:
    """Of 16 words, those that ``mask`` picks and then any; and their count. It needs AVX-512."""
    emitter, kind = words.emitter, words.code.type
    name = f"llvm.x86.avx512.mask.compress.{words.suffix}"
    code = emitter.call(name, kind, words.code, words.code, mask.code)
    count = emitter.builder.ctpop(emitter.builder.bitcast(mask.code, ir.IntType(16)))
    return Value(emitter, code, words.dtype), Value(emitter, count, np.dtype(np.uint16))
