"""PTX instructions as LLVM IR, with the semantics of NVIDIA's PTX ISA. Unknown ones are errors."""

import re

from llvmlite import ir

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
INT, FLOAT, BITS = r"[su](?:16|32|64)", r"f(?:32|64)", r"(?:b16|b32|b64|pred)"
ANY = r"[subf](?:8|16|32|64)"
SYMBOLS = {"eq": "==", "ne": "!=", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
RULES = []


class UnknownInstruction(Exception):
    pass


def llvm(kind):
    named = {"pred": I1, "f32": ir.FloatType(), "f64": ir.DoubleType()}
    return named.get(kind) or ir.IntType(int(kind[1:]))


def rule(pattern):
    def register(function):
        RULES.append((re.compile(pattern), function))
        return function

    return register


def emit(thread, opcode, operands):
    for pattern, function in RULES:
        if match := pattern.fullmatch(opcode):
            return function(thread, operands, *match.groups())
    raise UnknownInstruction(opcode)


def _sources(thread, operands, kind):
    return [thread.read(operand, kind) for operand in operands[1:]]


def _intrinsic(thread, name, kind, *values):
    signature = ir.FunctionType(llvm(kind), [value.type for value in values])
    function = thread.builder.module.declare_intrinsic(f"llvm.{name}", [llvm(kind)], signature)
    return thread.builder.call(function, values)


def _resize(builder, value, kind, target):
    if target.width < value.type.width:
        return builder.trunc(value, target)
    return (builder.sext if kind[0] == "s" else builder.zext)(value, target)


@rule(rf"mov\.({ANY}|pred)")
@rule(r"cvta\.to\.global\.(u64)")
def move(thread, operands, kind):
    thread.write(operands[0], *_sources(thread, operands, kind))


@rule(rf"(add|sub|mul)(?:\.rn)?\.({FLOAT})")
@rule(rf"(div)\.rn\.({FLOAT})")
def float_arithmetic(thread, operands, name, kind):
    thread.write(
        operands[0], getattr(thread.builder, f"f{name}")(*_sources(thread, operands, kind))
    )


@rule(rf"(fma|sqrt)\.rn\.({FLOAT})")
@rule(rf"(min|max|abs)\.({FLOAT})")
def float_function(thread, operands, name, kind):
    # PTX's min and max skip a NaN, and order -0 below +0.
    name = {"min": "minimumnum", "max": "maximumnum", "abs": "fabs"}.get(name, name)
    thread.write(operands[0], _intrinsic(thread, name, kind, *_sources(thread, operands, kind)))


@rule(rf"rcp\.rn\.({FLOAT})")
def reciprocal(thread, operands, kind):
    thread.write(operands[0], thread.builder.fdiv(llvm(kind)(1), thread.read(operands[1], kind)))


@rule(rf"(neg)\.({FLOAT}|{INT})")
@rule(rf"(not)\.({BITS})")
def unary(thread, operands, name, kind):
    name = "not_" if name == "not" else "fneg" if kind[0] == "f" else name
    thread.write(operands[0], getattr(thread.builder, name)(thread.read(operands[1], kind)))


@rule(rf"(add|sub|div|rem)\.({INT})")
@rule(rf"(mul)\.lo\.({INT})")
@rule(rf"(and|or|xor)\.({BITS})")
def integer_arithmetic(thread, operands, name, kind):
    names = {"and": "and_", "or": "or_", "div": f"{kind[0]}div", "rem": f"{kind[0]}rem"}
    operation = getattr(thread.builder, names.get(name, name))
    thread.write(operands[0], operation(*_sources(thread, operands, kind)))


@rule(rf"(min|max)\.({INT})")
def integer_extreme(thread, operands, name, kind):
    values = _sources(thread, operands, kind)
    thread.write(operands[0], _intrinsic(thread, kind[0] + name, kind, *values))


@rule(r"popc\.(b32|b64)")
def count_bits(thread, operands, kind):
    thread.write(operands[0], _intrinsic(thread, "ctpop", kind, thread.read(operands[1], kind)))


@rule(rf"mad\.lo\.({INT})")
def multiply_add(thread, operands, kind):
    a, b, c = _sources(thread, operands, kind)
    thread.write(operands[0], thread.builder.add(thread.builder.mul(a, b), c))


@rule(r"(mul)\.(wide)\.([su]16)")
@rule(r"(mul|mad)\.(wide)\.([su]32)")
@rule(r"(mul)\.(hi)\.([su]32)")
def multiply_wide(thread, operands, name, part, kind):
    builder = thread.builder
    product = builder.mul(
        *(_resize(builder, thread.read(x, kind), kind, I64) for x in operands[1:3])
    )
    if name == "mad":
        product = builder.add(product, thread.read(operands[3], "u64"))
    thread.write(operands[0], builder.lshr(product, I64(32)) if part == "hi" else product)


@rule(r"(shl)\.(b16|b32|b64)")
@rule(rf"(shr)\.({INT}|b32|b64)")
def shift(thread, operands, name, kind):
    """Amounts beyond the width shift everything out."""
    builder, value, amount = (
        thread.builder,
        thread.read(operands[1], kind),
        thread.read(operands[2], "u32"),
    )
    beyond = builder.icmp_unsigned(">=", amount, I32(value.type.width))
    amount = _resize(
        builder, builder.select(beyond, I32(value.type.width - 1), amount), "u", value.type
    )
    if kind[0] == "s":
        return thread.write(operands[0], builder.ashr(value, amount))
    shifted = (builder.shl if name == "shl" else builder.lshr)(value, amount)
    thread.write(operands[0], builder.select(beyond, value.type(0), shifted))


@rule(r"shf\.(l|r)\.wrap\.(b32)")
def funnel_shift(thread, operands, side, kind):
    low, high, amount = _sources(thread, operands, kind)
    thread.write(operands[0], _intrinsic(thread, f"fsh{side}", kind, high, low, amount))


@rule(r"bfi\.(b32|b64)")
def insert_bits(thread, operands, kind):
    builder, (field, base) = thread.builder, _sources(thread, operands[:3], kind)
    start, length = map(int, operands[3:])
    mask = base.type((2**length - 1) << start & (2**base.type.width - 1))
    placed = builder.and_(builder.shl(field, base.type(start)), mask)
    thread.write(operands[0], builder.or_(placed, builder.and_(base, builder.not_(mask))))


@rule(rf"selp\.({ANY})")
def select(thread, operands, kind):
    choices = _sources(thread, operands[:3], kind)
    thread.write(operands[0], thread.builder.select(thread.read(operands[3], "pred"), *choices))


@rule(rf"setp\.(eq|ne|lt|le|gt|ge)(u?)\.({FLOAT})")
@rule(rf"setp\.(eq|ne|lt|le|gt|ge)()\.({INT}|b16|b32|b64)")
def compare(thread, operands, name, unordered, kind):
    builder = thread.builder
    floats = builder.fcmp_unordered if unordered else builder.fcmp_ordered
    operation = {"f": floats, "s": builder.icmp_signed}.get(kind[0], builder.icmp_unsigned)
    thread.write(operands[0], operation(SYMBOLS[name], *_sources(thread, operands, kind)))


@rule(rf"setp\.(num|nan)\.({FLOAT})")
def compare_with_nan(thread, operands, name, kind):
    relation = "ord" if name == "num" else "uno"
    values = _sources(thread, operands, kind)
    thread.write(operands[0], thread.builder.fcmp_ordered(relation, *values))


@rule(rf"cvt\.({INT})\.({INT})")
def convert_integer(thread, operands, target, source):
    value = thread.read(operands[1], source)
    thread.write(operands[0], _resize(thread.builder, value, source, llvm(target)))


@rule(rf"cvt\.rn\.({FLOAT})\.({INT})")
@rule(r"cvt\.rn\.(f32)\.(f64)")
@rule(r"cvt\.(f64)\.(f32)")
def convert_to_float(thread, operands, target, source):
    name = {"f64": "fptrunc", "f32": "fpext"}.get(source, f"{source[0]}itofp")
    thread.write(
        operands[0], getattr(thread.builder, name)(thread.read(operands[1], source), llvm(target))
    )


@rule(r"cvt\.ftz\.f64\.f32")
def widen_without_subnormals(thread, operands):
    builder, value = thread.builder, thread.read(operands[1], "f32")
    bits = builder.bitcast(value, I32)
    is_subnormal = builder.icmp_unsigned("==", builder.and_(bits, I32(0xFF << 23)), I32(0))
    bits = builder.select(is_subnormal, builder.and_(bits, I32(1 << 31)), bits)
    thread.write(operands[0], builder.fpext(builder.bitcast(bits, value.type), llvm("f64")))


@rule(rf"cvt\.rmi\.({FLOAT})\.\1")
def round_down(thread, operands, kind):
    thread.write(operands[0], _intrinsic(thread, "floor", kind, thread.read(operands[1], kind)))


@rule(rf"cvt\.rzi\.(s32|s64)\.({FLOAT})")
def truncate(thread, operands, target, source):
    value = thread.read(operands[1], source)
    thread.write(operands[0], _intrinsic(thread, "fptosi.sat", target, value))


@rule(rf"ld\.(param|const|shared|global)(?:\.nc)?\.({ANY})")
def load(thread, operands, space, kind):
    value = thread.builder.load(thread.address(space, operands[1], llvm(kind)))
    thread.write(
        operands[0], _resize(thread.builder, value, kind, I64) if kind[0] == "s" else value
    )


@rule(rf"ld\.(param|global)\.v[24]\.({ANY})")
def load_several(thread, operands, space, kind):
    base, _, offset = operands[1].strip("[]").partition("+")
    for index, register in enumerate(operands[0].strip("{}").split(", ")):
        place = int(offset or 0) + index * int(kind[1:]) // 8
        load(thread, [register, f"[{base}+{place}]"], space, kind)


@rule(rf"st\.(shared|global)\.({ANY})")
def store(thread, operands, space, kind):
    thread.builder.store(
        thread.read(operands[1], kind), thread.address(space, operands[0], llvm(kind))
    )


@rule(r"atom(?:\.relaxed\.sys)?\.(global)\.add\.(u32|u64)")
def atomic_add(thread, operands, space, kind):
    address, amount = thread.address(space, operands[1], llvm(kind)), thread.read(operands[2], kind)
    thread.write(operands[0], thread.builder.atomic_rmw("add", address, amount, "seq_cst"))


@rule(r"bra(?:\.uni)?")
def branch(thread, operands):
    thread.leave(lambda: thread.builder.branch(thread.label(operands[0])))


@rule(r"bar\.sync")
def barrier(thread, operands):
    if operands != ["0"]:
        raise UnknownInstruction(f"bar.sync {operands}")
    thread.suspend()


@rule(r"ret")
def finish(thread, operands):
    thread.leave(lambda: thread.builder.ret(I32(thread.DONE)))
