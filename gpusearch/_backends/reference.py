"""The reference back end: ``cpu_reference``, one walker after another."""

from collections.abc import Callable

from cpu_reference import batch_loop

from .._program.program import Program
from .._tracing.cache import machine_code
from .base import Backend, Batch, Cancellation


class Reference(Backend):
    name = "reference"
    smallest_batch = 2**8

    def __init__(self, threads: int) -> None:
        self.slots = threads

    def lanes(self, program: Program, walkers: int) -> int:
        return 1

    def launcher(
        self, program: Program, batch: Batch, cancelled: Cancellation
    ) -> Callable[[int], None]:
        arguments = (
            program.search,
            program.tables._replace(logs=batch.logs),
            batch.queue,
            batch.outcomes,
            batch.first,
            cancelled.flag,
        )
        name = f"reference-{program.family}"
        run = machine_code(name, lambda: batch_loop(program.search), *arguments, 0)
        return lambda turns: run(*arguments, turns)
