"""Stand-ins for numbers and arrays that write LLVM IR when they are computed with.

A value is a scalar, which all lanes share, or a vector with one entry per lane. Arithmetic
follows NumPy's scalars: a Python literal takes the type of the other operand. Unlike in NumPy,
two different types never mix, so float64 cannot leak into a float32 kernel.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from llvmlite import ir

LINE_BYTES = 64  # Of a CPU's cache.
_INT32 = ir.IntType(32)


@functools.cache
def llvm_type(dtype: np.dtype, lanes: int = 1) -> Any:
    if dtype.kind == "f":
        scalar = ir.DoubleType() if dtype.itemsize == 8 else ir.FloatType()
    else:
        scalar = ir.IntType(1 if dtype.kind == "b" else 8 * dtype.itemsize)
    return scalar if lanes == 1 else ir.VectorType(scalar, lanes)


@functools.cache
def _lane_order(order: tuple[int, ...]) -> Any:
    """A kernel has thousands, and they are slow to make and to print."""
    return ir.Constant(ir.VectorType(_INT32, len(order)), list(order))


class Loop(Protocol):
    """One of a CPU's loops over its lanes."""

    def code_of(self, vector: "Value") -> Any: ...


@dataclass
class Emitter:
    """Where instructions go, how many lanes they serve, and which of those are active."""

    builder: Any
    on_gpu: bool = False
    lanes: int = 1
    mask: "Value | None" = None
    register_bytes: int = 0  # Set on x86 alone, the one target that the hints are written for.
    stage: Loop | None = None
    is_nested: bool = False  # Whether within a `when` or a `repeat` of that loop.
    _constants: dict[str, Any] = field(default_factory=dict)
    _repeated: dict[tuple[object, ...], Any] = field(default_factory=dict)

    def per_register(self, dtype: np.dtype, lanes: int) -> int:
        """The lanes in each register of a vector that fills whole registers; otherwise 0."""
        size = self.register_bytes // dtype.itemsize
        return size if size <= lanes else 0

    def hoisted(self, constant: "Value", lanes: int) -> "Value":
        """A constant as a vector that is made once, on entry, and is opaque to LLVM.

        It then serves as a memory operand. Otherwise each use rebuilds it, in two instructions.
        """
        size = self.per_register(constant.dtype, lanes)
        name = str(constant.code)
        if name not in self._constants:
            entry, kind = self.builder.function.entry_basic_block, llvm_type(constant.dtype, size)
            builder = ir.IRBuilder(entry)
            builder.position_at_start(entry)
            vector = ir.Constant(kind, [constant.code] * size)
            signature = ir.FunctionType(kind, [kind])
            self._constants[name] = builder.asm(signature, "", "=v,0", [vector], side_effect=False)
        code = self._constants[name]
        repeated = self.shuffle(code, code, [lane % size for lane in range(lanes)])
        return Value(self, repeated, constant.dtype)

    def repeated(self, scalar: Any, lanes: int) -> Any:
        """In each lane. A block does so once, since fewer instructions compile sooner."""
        key = self.builder.block, str(scalar) if isinstance(scalar, ir.Constant) else scalar, lanes
        if key not in self._repeated:
            empty = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
            first = self.builder.insert_element(empty, scalar, _INT32(0))
            self._repeated[key] = self.shuffle(first, empty, [0] * lanes)
        return self._repeated[key]

    def lift(self, number: Any, dtype: Any = None) -> "Value":
        """``number`` as a value. ``dtype`` is needed for Python literals only."""
        if isinstance(number, Value):
            return number
        dtype = np.dtype(getattr(number, "dtype", dtype))
        literal = dtype.type(number).item()
        return Value(self, ir.Constant(llvm_type(dtype), literal), dtype)

    def unify(self, *operands: Any) -> list["Value"]:
        """The operands with one type and one width."""
        dtypes = {operand.dtype for operand in operands if hasattr(operand, "dtype")}
        if len(dtypes) != 1:
            raise TypeError(f"operands need exactly one type between them, not {dtypes}")
        (dtype,) = dtypes
        values = [self.lift(operand, dtype) for operand in operands]
        lanes = max(value.lanes for value in values)
        return [value.widen(lanes) for value in values]

    def call(self, name: str, result: Any, *arguments: Any) -> Any:
        module = self.builder.module
        function = module.globals.get(name)
        if function is None:
            signature = ir.FunctionType(result, [argument.type for argument in arguments])
            function = ir.Function(module, signature, name)
        return self.builder.call(function, arguments)

    def intrinsic(self, name: str, *operands: Any) -> "Value":
        """A correctly rounded floating-point operation.

        NVVM and ptxas fuse a plain multiply with a following add. They leave libdevice's
        ``_rn`` functions alone, so on the GPU those stand for multiplication and division too.
        """
        values = self.unify(*operands)
        first = values[0]
        if not self.on_gpu or name == "floor":
            symbol = f"llvm.{name}.{first.suffix}"
        elif name == "fma":
            symbol = "__nv_fma_rn" if first.dtype.itemsize == 8 else "__nv_fmaf_rn"
        else:
            symbol = f"__nv_{'d' if first.dtype.itemsize == 8 else 'f'}{name}_rn"
        result = self.call(symbol, first.code.type, *(value.code for value in values))
        return Value(self, result, first.dtype)

    def shuffle(self, first: Any, second: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(first, second, _lane_order(tuple(order)))


def _arithmetic(integer: str, real: str = "", swap: bool = False) -> Callable[..., "Value"]:
    def operate(self: "Value", other: Any) -> "Value":
        if isinstance(other, tuple):
            return NotImplemented
        emitter = self.emitter
        left, right = emitter.unify(*((other, self) if swap else (self, other)))
        name = real if self.dtype.kind == "f" else integer
        if emitter.on_gpu and name in ("fmul", "fdiv"):
            return emitter.intrinsic(name[1:], left, right)
        return Value(emitter, getattr(emitter.builder, name)(left.code, right.code), self.dtype)

    return operate


def _logic(name: str, absorbing: bool) -> Callable[..., Any]:
    """A truth value that is known when tracing stays known, if it decides the result."""
    emit = _arithmetic(name)

    def operate(self: "Value", other: Any) -> Any:
        if isinstance(other, np.bool_):
            return other if other == absorbing else self
        return emit(self, other)

    return operate


def _comparison(symbol: str) -> Callable[..., Any]:
    def compare(self: "Value", other: Any) -> "Value":
        builder = self.emitter.builder
        left, right = self.emitter.unify(self, other)
        emit = {
            "f": builder.fcmp_unordered if symbol == "!=" else builder.fcmp_ordered,
            "i": builder.icmp_signed,
        }.get(self.dtype.kind, builder.icmp_unsigned)
        return Value(self.emitter, emit(symbol, left.code, right.code), np.dtype(bool))

    return compare


class Value:
    """A number that is known only when the kernel runs."""

    __array_ufunc__ = None  # NumPy scalars must defer to the reflected operators.

    def __init__(self, emitter: Emitter, code: Any, dtype: np.dtype) -> None:
        self.emitter, self.stage, self._code, self.dtype = emitter, emitter.stage, code, dtype

    @property
    def code(self) -> Any:
        """In the loop that is being written."""
        stage = self.emitter.stage
        if stage is self.stage or stage is None or not isinstance(self._code.type, ir.VectorType):
            return self._code
        return stage.code_of(self)

    @property
    def lanes(self) -> int:
        return self.code.type.count if isinstance(self.code.type, ir.VectorType) else 1

    @property
    def suffix(self) -> str:
        """The type as LLVM spells it in the names of intrinsics."""
        scalar = f"{'f' if self.dtype.kind == 'f' else 'i'}{8 * self.dtype.itemsize}"
        return scalar if self.lanes == 1 else f"v{self.lanes}{scalar}"

    def widen(self, lanes: int) -> "Value":
        if self.lanes >= lanes:
            return self
        literal = self.code.constant if isinstance(self.code, ir.Constant) else 0
        # Small integers and the -0 of a negation become parts of instructions.
        dear = str(literal) != "-0.0" if isinstance(literal, float) else literal > 2**32
        if dear and self.emitter.per_register(self.dtype, lanes):
            return self.emitter.hoisted(self, lanes)
        return Value(self.emitter, self.emitter.repeated(self.code, lanes), self.dtype)

    def view(self, dtype: Any) -> "Value":
        dtype = np.dtype(dtype)
        code = self.emitter.builder.bitcast(self.code, llvm_type(dtype, self.lanes))
        return Value(self.emitter, code, dtype)

    def astype(self, dtype: Any) -> "Value":
        dtype, builder = np.dtype(dtype), self.emitter.builder
        narrows = dtype.itemsize < self.dtype.itemsize
        signed = self.dtype.kind == "i"
        if self.dtype.kind == "f" and dtype.kind == "f":
            emit = builder.fptrunc if narrows else builder.fpext
        elif self.dtype.kind == "f":
            emit = builder.fptosi if dtype.kind == "i" else builder.fptoui
        elif dtype.kind == "f":
            emit = builder.sitofp if signed else builder.uitofp
        else:
            emit = builder.trunc if narrows else builder.sext if signed else builder.zext
        return Value(self.emitter, emit(self.code, llvm_type(dtype, self.lanes)), dtype)

    def __bool__(self) -> bool:
        raise TypeError("kernels decide with select, when or repeat, not with if, and, or, not")

    def __neg__(self) -> "Value":
        return -0.0 - self

    def __invert__(self) -> "Value":
        return self ^ True

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__ = _arithmetic("sub", "fsub")
    __rsub__ = _arithmetic("sub", "fsub", swap=True)
    __truediv__ = _arithmetic("", "fdiv")
    __rtruediv__ = _arithmetic("", "fdiv", swap=True)
    __and__ = __rand__ = _logic("and_", absorbing=False)
    __or__ = __ror__ = _logic("or_", absorbing=True)
    __xor__ = __rxor__ = _arithmetic("xor")
    __lshift__, __rshift__ = _arithmetic("shl"), _arithmetic("lshr")
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")


@dataclass(frozen=True)
class Run:
    """Consecutive indices, one in each lane. It can be added to, and read at with no gather."""

    start: Value
    lanes: int
    offset: int = 0

    @classmethod
    def of(cls, start: Any, lanes: int) -> Any:
        return cls(start.astype(np.int64), lanes)

    def __add__(self, other: Value | int) -> "Run":
        if isinstance(other, Value):
            return Run(self.start + other.astype(np.int64), self.lanes, self.offset)
        return Run(self.start, self.lanes, self.offset + other)


class Table:
    """A flat array. An index that varies by lane gathers; inactive lanes read entry 0."""

    def __init__(self, emitter: Emitter, pointer: Any, dtype: np.dtype, size: Any = None) -> None:
        self.emitter, self.pointer, self.dtype, self.size = emitter, pointer, dtype, size
        self._stored = stored_dtype(dtype)

    def _address(self, index: Any, dtype: np.dtype, lanes: int = 1) -> Any:
        builder, offset = self.emitter.builder, self.emitter.lift(index, np.int64).astype(np.int64)
        pointer = llvm_type(dtype, lanes).as_pointer(self.pointer.type.addrspace)
        is_first = isinstance(index, int) and index == 0
        place = self.pointer if is_first else builder.gep(self.pointer, [offset.code])
        return builder.bitcast(place, pointer)

    def recast(self, start: Any, dtype: np.dtype) -> "Table":
        return Table(self.emitter, self._address(start, stored_dtype(dtype)), dtype)

    def read(self, index: Any, lanes: int) -> Value:
        """Neighbouring entries, from ``index`` on, one into each lane."""
        address = self._address(index, self._stored, lanes)
        code = self.emitter.builder.load(address, align=self._stored.itemsize)
        value = Value(self.emitter, code, self._stored)
        return value != 0 if self.dtype.kind == "b" else value

    def __setitem__(self, index: Any, value: Value) -> None:
        """Write the value's lanes side by side, from ``index`` on."""
        value = self.emitter.lift(value)
        address = self._address(index, self._stored, value.lanes)
        code = value.astype(self._stored).code
        self.emitter.builder.store(code, address, align=self._stored.itemsize)

    def __getitem__(self, index: Any) -> Value:
        emitter, lanes = self.emitter, getattr(index, "lanes", 1)
        if isinstance(index, Run):
            return self.read(index.start + index.offset, lanes)
        if lanes == 1:
            return self.read(index, 1)
        # Where gathers are slow, LLVM reads lane by lane, and a mask would cost a branch for each.
        everywhere = emitter.lift(np.True_).widen(lanes)
        offsets = index.code
        if emitter.mask is not None:
            first = emitter.lift(0, index.dtype).widen(lanes)
            offsets = emitter.builder.select(emitter.mask.widen(lanes).code, offsets, first.code)
        pointers, zeros = self._addresses(offsets, lanes), emitter.lift(0, self.dtype).widen(lanes)
        name = f"llvm.masked.gather.{zeros.suffix}.v{lanes}p0"
        alignment = _INT32(self.dtype.itemsize)
        code = emitter.call(name, zeros.code.type, pointers, alignment, everywhere.code, zeros.code)
        return Value(emitter, code, self.dtype)

    def scatter(self, index: Any, number: Any) -> None:
        emitter, lanes = self.emitter, self.emitter.lanes
        if lanes == 1:
            self[index] = number
            return
        active = np.True_ if emitter.mask is None else emitter.mask
        index, number, mask = (emitter.lift(own).widen(lanes) for own in (index, number, active))
        name = f"llvm.masked.scatter.{number.suffix}.v{lanes}p0"
        pointers, alignment = self._addresses(index.code, lanes), _INT32(self.dtype.itemsize)
        emitter.call(name, ir.VoidType(), number.code, pointers, alignment, mask.code)

    def _addresses(self, offsets: Any, lanes: int) -> Any:
        """llvmlite knows no vector of offsets, so a scalar instruction is amended."""
        pointers = self.emitter.builder.gep(self.pointer, [_INT32(0)])
        pointers.indices, pointers.type = [offsets], ir.VectorType(self.pointer.type, lanes)
        return pointers


def stored_dtype(dtype: np.dtype) -> np.dtype:
    """Truth values take a byte each in memory, as in NumPy."""
    return np.dtype(np.uint8) if dtype.kind == "b" else dtype
