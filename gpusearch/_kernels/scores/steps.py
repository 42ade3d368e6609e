"""The luck of a diffusion step, by Green's identity. That holds for any smooth ψ."""

from typing import NamedTuple

from ..._tracing.kinds import Flag, Mask, Real
from ..._tracing.primitives import fma, like, maximum, never, select, sqrt, when
from ..cell import Cell
from ..numerics.elementary import tiny
from ..numerics.random import SWITCH, draw, uniform
from ..numerics.vectors import Vector, difference, dot, moved, scaled
from ..tables import Tables
from ..tallies import Event, Step
from ..world import World
from .sinks import Psi, Sink, Sinks, coarse, from_kink, unshifted

FADED = 12.0  # Screening lengths, beyond which a step is not worth scoring.
FLATTEST = 1e-6  # The sine at which a ray meets a wall. Rounding may make it 0.


class StepScore(NamedTuple):
    sinks: Sinks
    has_source: Flag  # Whether ψ fails to solve the diffusion equation somewhere.
    may_push: Flag  # Whether a kink of ψ may come within a step's reach.
    taken: Real  # The share of candidates for a flight that ψ counts on.
    # A start beside a wall or an edge is not scored: rare steps would carry the mean there.
    first_time: Real

    def summand(self, world: World, tables: Tables, step: Event) -> Real | None:
        if not isinstance(step, Step):
            return None
        body, time, shift, *_ = step.outset
        position = unshifted(world.placement, body.position, shift)
        sink = self.sinks.row(tables, self.sinks.nearest(tables, position))
        start, rough = sink.local(position), coarse(sink)
        squared_room = coarse(step.squared_room * (sink.per_radius * sink.per_radius))

        is_scored = time.astype(self.first_time.dtype) > self.first_time
        if not never(self.sinks.screened):
            reach = fma(FADED, 1.0 / maximum(rough.screening, tiny(rough.screening)), 1.0)
            is_scored = is_scored & (~self.sinks.screened | (dot(start, start) < reach * reach))
        if isinstance(world.space, Cell):
            is_scored = is_scored & world.space.sees_all(tables, body, step.squared_room)
        return when(
            is_scored,
            lambda: self._score(world, step, sink, start, squared_room),
            like(squared_room, 0.0),
        )

    def _score(
        self, world: World, step: Step, sink: Sink, start: Vector, squared_room: Real
    ) -> Real:
        body, _, shift, stream, switch = step.outset
        rough, plan, zero = coarse(sink), step.plan, like(squared_room, 0.0)
        push, is_clear = self._push(rough, start, squared_room)
        end = sink.local(unshifted(world.placement, step.end.position, shift))
        travelled = difference(end, start)
        start, end = difference(start, push), difference(end, push)

        # How much of each part of ψ counts. At the wall, it is 2Dt over the height above its plane.
        ray, outward = coarse(plan.ray), coarse(world.space.normal(step.end))
        steepness = dot(ray, outward)
        steepness = maximum(maximum(steepness, -steepness), FLATTEST)
        at_wall = coarse(plan.hit.reach * sink.per_radius) / (2.0 * steepness)
        at_wall = select(step.ends & plan.by_wall, at_wall, 0.0)
        is_cut = world.attachment.flies & (switch.wait <= step.duration)
        kept = select(is_cut, 1.0 - coarse(self.taken), 1.0)
        spread = coarse(
            step.duration * (world.method.diffusivity * sink.per_radius * sink.per_radius)
        )
        reacts = zero
        if not never(self.sinks.rated) and step.hazard:
            pace = step.hazard.pace
            own = sink.rate * (world.method.diffusivity * sink.per_radius * sink.per_radius)
            reacts = coarse(select(pace > 0.0, own / pace, 0.0))

        def halfway() -> Vector:
            """To where the step is at a random time. A flight's word is independent of the step."""
            word = when(~world.attachment.flies, lambda: draw(stream, SWITCH)[1], switch.polar)
            length = sqrt(4.0 * spread * uniform(word, zero.dtype))
            return scaled(ray, select(plan.backward, -length, length))

        way = when(self.has_source, halfway, ray)

        def outcome(end: Vector, outward: Vector, way: Vector) -> Real:
            there = self.sinks.psi(rough, end, outward)
            total = fma(there.value, kept, at_wall * there.slope)
            total = select(self.sinks.rated, fma(reacts, there.shortfall, total), total)

            def less_source() -> Real:
                middle: Psi = self.sinks.psi(rough, moved(start, way, like(zero, 1.0)), way)
                return fma(-spread, middle.source, total)

            return when(self.has_source, less_source, total)

        direct = outcome(end, outward, way)

        def with_image() -> Real:
            """From a wall, ψ is averaged with its mirror image, so that none flows through it."""
            normal = coarse(world.space.normal(body))
            factor = -2.0 / dot(normal, normal)

            def mirrored(point: Vector, offset: Vector) -> Vector:
                return moved(point, normal, factor * dot(offset, normal))

            image = outcome(
                mirrored(end, travelled), mirrored(outward, outward), mirrored(way, way)
            )
            return 0.5 * (direct + image)

        after = when(body.on_wall, with_image, direct)
        return select(is_clear, after - self.sinks.psi(rough, start, start).value, 0.0)

    def _push(self, sink: Sink, start: Vector, squared_room: Real) -> tuple[Vector, Mask]:
        """How far the sink must move for its kink to be out of reach, and whether it can.

        Each step may have a ψ of its own, so this makes any sink right, wherever it lies.
        """
        zero = like(squared_room, 0.0)
        stays = scaled(start, zero), zero == 0.0

        def of_kink() -> tuple[Vector, Mask]:
            away = from_kink(self.sinks, sink, start)
            squared = dot(away, away)

            def push() -> tuple[Vector, Mask]:
                ratio = sqrt(squared_room / maximum(squared, tiny(squared)))
                return scaled(away, 1.0 - ratio), ratio < 1e3

            return when(squared < 0.9998 * squared_room, push, stays)

        return when(self.may_push & (~self.sinks.rated | (sink.rate == 0.0)), of_kink, stays)
