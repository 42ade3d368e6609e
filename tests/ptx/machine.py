"""Translate a PTX kernel to host code, and run grids of it.

A thread is a resumable function over its own register file. It runs until it returns or meets a
barrier. Every access is checked against the bounds and alignment of its address space.
"""

import ctypes
import re

import llvmlite.binding as binding
import numpy as np
from llvmlite import ir

from .instructions import I1, I32, I64, UnknownInstruction, emit, llvm

SPECIAL = ("%tid.x", "%ntid.x", "%ctaid.x", "%nctaid.x")  # They take the first registers.
SPACES = ("param", "const", "shared", "global")


class Fault(RuntimeError):
    pass


class Thread:
    """Builds ``int thread(registers, spaces, resume_at)``.

    ``spaces`` holds a list of (start, end) pairs for each space: one pair for each of the first
    three, and one for each global array. Addresses in those first spaces are offsets, as on a card.
    """

    DONE, FAULT = -1, -2

    def __init__(self, symbols):
        self.symbols, self.module = symbols, ir.Module()
        signature = ir.FunctionType(I32, [I64.as_pointer(), I64.as_pointer(), I32])
        self.function = ir.Function(self.module, signature, "thread")
        self.registers, self.spaces, resume_at = self.function.args
        self.slots = {name: slot for slot, name in enumerate(SPECIAL)}
        self.labels, self.in_bounds = {}, self._bounds_check()
        self.builder = ir.IRBuilder(self.label("entry"))
        self.resume = self.builder.switch(resume_at, self.label("start"))
        self.builder.position_at_end(self.label("fault"))
        self.builder.ret(I32(self.FAULT))
        self.builder.position_at_end(self.label("start"))

    def _bounds_check(self):
        """``in_bounds(pairs, address, size)``, where a pair that starts at 0 ends the list."""
        signature = ir.FunctionType(I1, [I64.as_pointer(), I64, I64])
        function = ir.Function(self.module, signature, "in_bounds")
        (pairs, address, size), builder = function.args, ir.IRBuilder(function.append_basic_block())
        start, end = (builder.load(builder.gep(pairs, [I32(i)])) for i in (0, 1))
        with builder.if_then(builder.icmp_unsigned("==", start, I64(0))):
            builder.ret(I1(0))
        after = builder.icmp_unsigned(">=", address, start)
        with builder.if_then(
            builder.and_(after, builder.icmp_unsigned("<=", builder.add(address, size), end))
        ):
            builder.ret(
                builder.icmp_unsigned(
                    "==", builder.and_(address, builder.sub(size, I64(1))), I64(0)
                )
            )
        builder.ret(builder.call(function, [builder.gep(pairs, [I32(2)]), address, size]))
        return function

    def label(self, name):
        if name not in self.labels:
            self.labels[name] = self.function.append_basic_block()
        return self.labels[name]

    def _register(self, name):
        if not re.fullmatch(r"%(p|rs|r|rd|f|fd)\d+", name) and name not in SPECIAL:
            raise UnknownInstruction(f"operand {name}")
        slot = self.slots.setdefault(name, len(self.slots))
        return self.builder.gep(self.registers, [I32(slot)])

    def read(self, operand, kind):
        bits = 1 if kind == "pred" else int(kind[1:])
        if operand in self.symbols:
            raw = I64(self.symbols[operand])
        elif re.fullmatch(r"0[fd][0-9A-F]+", operand):
            raw = I64(int(operand[2:], 16))
        elif re.fullmatch(r"-?\d+U?", operand):
            raw = I64(int(operand.rstrip("U")))
        else:
            raw = self.builder.load(self._register(operand))
        return self.builder.bitcast(self.builder.trunc(raw, ir.IntType(bits)), llvm(kind))

    def write(self, operand, value):
        bits = getattr(value.type, "width", 32 if isinstance(value.type, ir.FloatType) else 64)
        raw = self.builder.zext(self.builder.bitcast(value, ir.IntType(bits)), I64)
        self.builder.store(raw, self._register(operand))

    def address(self, space, operand, element):
        builder = self.builder
        base, _, offset = operand.strip("[]").partition("+")
        address = builder.add(self.read(base, "u64"), I64(int(offset or 0)))
        pairs = builder.gep(self.spaces, [I32(4 * SPACES.index(space))])
        if space != "global":
            address = builder.add(builder.load(pairs), address)
        size = getattr(element, "width", 32 if isinstance(element, ir.FloatType) else 64) // 8
        following = self.function.append_basic_block()
        allowed = builder.call(self.in_bounds, [pairs, address, I64(size)])
        builder.cbranch(allowed, following, self.label("fault"))
        builder.position_at_end(following)
        return builder.inttoptr(address, element.as_pointer())

    def leave(self, terminate):
        terminate()
        self.builder.position_at_end(self.function.append_basic_block())

    def suspend(self):
        number = len(self.resume.cases) + 1
        self.leave(lambda: self.builder.ret(I32(number)))
        self.resume.add_case(I32(number), self.builder.block)

    def statement(self, text):
        guard, opcode, rest = re.fullmatch(r"(?:@(\S+)\s+)?(\S+)\s*(.*)", text, re.S).groups()
        operands = re.findall(r"\{.*?\}|[^,\s][^,]*", rest.strip())
        if not guard:
            return emit(self, opcode, operands)
        flag = self.read(guard.lstrip("!"), "pred")
        with self.builder.if_then(self.builder.not_(flag) if guard[0] == "!" else flag):
            emit(self, opcode, operands)


# Calls from Python, one for each thread, would cost far more than the threads themselves.
EACH_THREAD = """
define void @each_thread(ptr %files, ptr %stops, i32 %count, ptr %spaces, i32 %resume_at) {
entry:
  br label %loop
loop:
  %index = phi i32 [0, %entry], [%next, %loop]
  %file_at = getelementptr ptr, ptr %files, i32 %index
  %file = load ptr, ptr %file_at
  %stop = call i32 @thread(ptr %file, ptr %spaces, i32 %resume_at)
  %stop_at = getelementptr i32, ptr %stops, i32 %index
  store i32 %stop, ptr %stop_at
  %next = add i32 %index, 1
  %more = icmp ult i32 %next, %count
  br i1 %more, label %loop, label %done
done:
  ret void
}
"""


def _padded(size):
    return -(-size // 16) * 16


class Kernel:
    def __init__(self, ptx):
        ptx = re.sub(r"//.*", "", ptx.replace("\0", ""))
        head, parameters, body = re.fullmatch(
            r"(.*?)\.entry\s+\S+\((.*?)\).*?\{(.*)\}\s*", ptx, re.S
        ).groups()
        if ".func" in head:
            raise UnknownInstruction(".func")
        self.sizes, symbols = [], {}
        for bits, name, count in re.findall(
            r"\.param (?:\.align \d+ )?\.[a-z](\d+)[^,]* (\w+)(?:\[(\d+)\])?(?:,|\s*$)", parameters
        ):
            symbols[name] = sum(map(_padded, self.sizes))
            self.sizes.append(int(bits) // 8 * int(count or 1))
        self.memory = {"const": bytearray(), "shared": bytearray()}
        for space, name, size, data in re.findall(
            r"\.(const|shared) \.align \d+ \.b8 (\S+)\[(\d+)\](?: = \{(.*?)\})?;", ptx
        ):
            symbols[name] = len(self.memory[space])
            initial = bytes(map(int, data.split(","))) if data else b""
            self.memory[space] += initial.ljust(-(-int(size) // 8) * 8, b"\0")

        # NVVM writes braces only to take the high half of a register: in CUDA 12, and in 13.
        for high_half in (
            r"\{ \.reg \.b32 tmp; mov\.b64 \{tmp, (\S+)\}, (\S+); \}",
            r"mov\.b64\s+\{_, (\S+)\}, (\S+);",
        ):
            body = re.sub(high_half, r"shr.u64 \1, \2, 32;", body)
        thread = Thread(symbols)
        for label, text in re.findall(r"\s*(?:(\$\w+):|([^;]+);)", body):
            if label:
                thread.builder.branch(thread.label(label))
                thread.builder.position_at_end(thread.label(label))
            elif not text.startswith((".reg", ".shared", ".pragma")):
                thread.statement(text.strip())
        thread.builder.ret(I32(Thread.DONE))
        self.register_count = len(thread.slots)
        self._compile(thread.module)

    def _compile(self, module):
        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        machine = binding.Target.from_default_triple().create_target_machine(
            binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten(), opt=1
        )
        parsed = binding.parse_assembly(str(module) + EACH_THREAD)
        parsed.verify()
        self._engine = binding.create_mcjit_compiler(parsed, machine)
        self._engine.finalize_object()
        pointer, number = ctypes.c_void_p, ctypes.c_int
        prototype = ctypes.CFUNCTYPE(None, pointer, pointer, number, pointer, number)
        self._each_thread = prototype(self._engine.get_function_address("each_thread"))

    def launch(self, blocks, threads, arguments, arrays):
        """``arguments`` are bytes. ``arrays`` are the (start, end) addresses within reach."""
        if [len(argument) for argument in arguments] != self.sizes:
            raise Fault("the arguments do not match the parameters")
        packed = b"".join(raw.ljust(_padded(len(raw)), b"\0") for raw in arguments)
        contents = (packed, self.memory["const"], self.memory["shared"])
        buffers = [np.frombuffer(bytearray(content), np.uint64) for content in contents]
        lists = [[(b.ctypes.data, b.ctypes.data + b.nbytes)] for b in buffers] + [arrays]
        spaces = np.array([pair for pairs in lists for pair in [*pairs, (0, 0)]], np.uint64)
        registers = np.full((threads, self.register_count), 0xBAD0BAD0BAD0BAD0, np.uint64)
        files = (ctypes.c_void_p * threads)(*(row.ctypes.data for row in registers))
        registers[:, 0], registers[:, 1], registers[:, 3] = range(threads), threads, blocks
        for block in reversed(range(blocks)):  # No order is promised, so take an unusual one.
            buffers[2].fill(0xFFFFFFFFFFFFFFFF)  # Shared memory starts as garbage.
            registers[:, 2] = block
            self._run_block(files, spaces.ctypes.data)

    def _run_block(self, files, spaces):
        stops, barrier = (ctypes.c_int * len(files))(), 0
        while barrier != Thread.DONE:
            self._each_thread(files, stops, len(files), spaces, barrier)
            barrier, *others = sorted(set(stops[:]))
            if barrier == Thread.FAULT:
                raise Fault("cudaErrorIllegalAddress: an illegal memory access was encountered")
            if others:
                raise Fault("the threads of a block do not meet at one barrier")
