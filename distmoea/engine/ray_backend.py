"""The backend on Ray: batches go out as tasks, or to crews of actors, as far as the cluster has room."""

import math
import pickle
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import cloudpickle
import ray
from ray.autoscaler.sdk import request_resources
from ray.exceptions import RayError, RayTaskError, RuntimeEnvSetupError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

from distmoea.engine import worker
from distmoea.engine.backlog import BATCH_SECONDS, SLICE_SECONDS, Backlog, Lane
from distmoea.engine.batch import Batch, Harvest
from distmoea.engine.calls import cause_of, sendable
from distmoea.engine.crew import Crew, Node, Shape, places, shape_for, wanted_helpers
from distmoea.engine.helper import BATCHES_PER_CREW
from distmoea.store.record import Pair
from distmoea.support.errors import InputError, StudyError
from distmoea.support.versions import software

SURVEY_SECONDS = 1.0
GRACE_SECONDS = 10.0
YOUNG_SECONDS = 120.0
MOST_DEMAND = 2_000  # bundles shown to the autoscaler

# The driver does the retrying, since it knows which run to blame; Ray would retry a lack of memory for ever.
_trials = ray.remote(max_retries=0)(worker.trials)
_warm_up = ray.remote(max_retries=0, num_cpus=0)(worker.warm_up)


class Flight(NamedTuple):
    batch: Batch
    crew: Crew | None
    began: float
    cpus: float = 0.0
    gpus: float = 0.0


class OnRay:
    """`private`: the cluster is ours alone and will not grow. `workers` limits the CPUs used."""

    def __init__(self, private: bool, workers: int | None, say: Callable[[str], None]) -> None:
        self._private, self._workers, self._say = private, workers, say
        self._flights: dict[Any, Flight] = {}
        self._crews: list[Crew] = []
        self._packages: dict[Pair, Any] = {}
        self._nodes: list[Node] = []
        self._surveyed = self._node_lost = -math.inf
        self._longest: dict[Pair, float] = {}  # that a batch has taken
        self._warm = self._waiting_for_room = False
        self._demand: list[dict[str, float]] = []

    def exchange(self, backlog: Backlog) -> list[tuple[Batch, Harvest]]:
        if time.monotonic() - self._surveyed > SURVEY_SECONDS:
            self._survey(backlog)
        lanes = [lane for lane in backlog.waiting if self._fits(lane)]
        if not self._warm and lanes:
            self._warm_up(lanes)
        self._staff(backlog, [lane for lane in lanes if any(wanted_helpers(lane))])
        self._fan_out(backlog, [lane for lane in lanes if not any(wanted_helpers(lane))])
        if not self._flights:
            time.sleep(0.2)
            return []
        ready = ray.wait(list(self._flights), timeout=0.25)[0]
        if ready and len(self._flights) > 1:
            ready = ray.wait(list(self._flights), num_returns=len(self._flights), timeout=0)[0]
        return [*map(self._land, ready), *map(self._abandon, self._overdue())]

    def close(self) -> None:
        """Leave nothing of ours on a cluster that lives on."""
        if self._private:
            return
        with suppress(Exception):  # the cluster may be gone
            for call, flight in self._flights.items():
                if flight.crew is None:
                    ray.cancel(call, force=True)
            for crew in self._crews:
                crew.dismiss()
            self._show_demand([])

    def _survey(self, backlog: Backlog) -> None:
        """See which nodes there are now, and tell the autoscaler how much work is waiting."""
        known, nodes = {node.id for node in self._nodes}, ray.nodes()
        self._surveyed, self._nodes, left = time.monotonic(), [], self._workers or math.inf
        if known - {node["NodeID"] for node in nodes if node["Alive"]}:
            self._node_lost = self._surveyed
        for node in nodes:
            if node["Alive"] and (cpus := min(node["Resources"].get("CPU", 0), left)):
                self._nodes.append(Node(node["NodeID"], cpus, node["Resources"].get("GPU", 0)))
                left -= cpus
        self._packages = {pair: package for pair, package in self._packages.items() if pair in backlog.lanes}
        for crew in reversed(self._crews):  # after losing a node, a crew might wait for its places for ever
            if self._crew_load() > 1 + 1e-6 or places(self._nodes, *crew.shape[2:]) < crew.shape.holders:
                self._dismiss(crew)
        if not self._private:
            demand = [bundle for lane in backlog.lanes.values() for bundle in _demand_of(lane)]
            self._show_demand(demand[: self._workers or MOST_DEMAND])

    def _show_demand(self, demand: list[dict[str, float]]) -> None:
        if demand != self._demand:
            self._demand = demand
            request_resources(bundles=demand)

    def _fits(self, lane: Lane) -> bool:
        cpus, gpus = _needs(lane)
        if places(self._nodes, cpus, gpus):
            return True
        need = f"{cpus:g} CPUs and {gpus:g} GPUs"
        if self._private and not self._nodes:
            raise StudyError("the local Ray has died. The runs stored so far are safe; repeat the command to finish")
        if self._private:
            raise InputError(
                f"problems.{lane.pair[1]}: needs {need}, more than this run has; lower them or raise --workers"
            )
        if not self._waiting_for_room:
            self._waiting_for_room = True
            self._say(f"Waiting for a node with {need}, for {lane.pair[1]}.")
        return False

    def _warm_up(self, lanes: list[Lane]) -> None:
        """Before any trial, check each node's versions and compile there. Nodes that join later do both as they go.

        A private Ray has the driver's versions, so it only sets different workers to compile different algorithms.
        """
        self._warm = True
        if self._private:
            kinds = {type(lane.setup.algorithm): lane for lane in lanes if not any(wanted_helpers(lane))}
            for lane in kinds.values() if len(kinds) > 1 else ():
                _warm_up.options(num_cpus=1).remote(self._package(lane))
            return
        calls = [
            _warm_up.options(scheduling_strategy=NodeAffinitySchedulingStrategy(node.id, soft=False)).remote(
                self._package(lanes[0])
            )
            for node in self._nodes
        ]
        for call in ray.wait(calls, num_returns=len(calls), timeout=YOUNG_SECONDS)[0]:
            try:
                refusal = ray.get(call)
            except (RayTaskError, RuntimeEnvSetupError) as error:
                cause = str(error).strip().rpartition("\n")[2]
                refusal = f"a node cannot load distmoea ({cause}); install it there, or use `distmoea submit`"
            except RayError:  # the node has gone
                continue
            if refusal:
                raise InputError(refusal)

    def _package(self, lane: Lane) -> Any:
        if lane.pair not in self._packages:
            try:
                package = pickle.dumps((software(), cloudpickle.dumps(lane.setup)))
            except Exception as error:
                raise InputError(
                    f"{lane.pair[0]} on {lane.pair[1]}: cannot be sent to the workers ({error}); "
                    "put the function in a file and name it as file.py:name, or run serially"
                ) from None
            self._packages[lane.pair] = sendable(package)
        return self._packages[lane.pair]

    def _load(self, cpus: float, gpus: float) -> float:
        """The share of the cluster that these resources are."""
        all_cpus, all_gpus = sum(node.cpus for node in self._nodes), sum(node.gpus for node in self._nodes)
        return max(cpus / max(all_cpus, 1e-9), gpus / max(all_gpus, 1e-9))

    def _crew_load(self, *more: Shape) -> float:
        shapes = [*(crew.shape for crew in self._crews), *more]
        return self._load(
            sum(each.holders * each.cpus for each in shapes), sum(each.holders * each.gpus for each in shapes)
        )

    def _staff(self, backlog: Backlog, lanes: list[Lane]) -> None:
        """Crews come first, since matched budgets wait for them. They are reused, and dismissed when of no use."""
        shapes = {lane: shape_for(lane, self._nodes) for lane in lanes}
        for idle in [each for each in self._crews if not each.batches and each.shape not in shapes.values()]:
            self._dismiss(idle)
        for lane, shape in shapes.items():
            slots = BATCHES_PER_CREW * max(1, places(self._nodes, shape.cpus, shape.gpus) // shape.holders)
            while lane.waiting and (crew := self._crew_for(lane, shape)):
                crew.is_exclusive = not (lane.may_share_a_crew and shape.islands)
                batch = backlog.take(lane, slots, cohort=bool(shape.islands))
                crew.batches += 1
                self._flights[crew.coordinator.work.remote(self._package(lane), batch)] = Flight(
                    batch, crew, time.monotonic()
                )

    def _crew_for(self, lane: Lane, shape: Shape) -> Crew | None:
        """An idle crew; else a new one, if the work is worth starting it; else one with room for another batch."""
        crews = sorted((each for each in self._crews if each.shape == shape), key=lambda crew: crew.batches)
        if crews and not crews[0].batches:
            return crews[0]
        worth_it = not crews or (lane.run_seconds or 0) * lane.waiting > 4 * BATCH_SECONDS or not shape.islands
        has_places = (len(crews) + 1) * shape.holders <= places(self._nodes, shape.cpus, shape.gpus)
        if worth_it and has_places and self._crew_load(shape) <= 1 + 1e-6:
            self._crews.append(Crew(shape))
            return self._crews[-1]
        shared = [each for each in crews if each.batches < BATCHES_PER_CREW and not each.is_exclusive]
        return shared[0] if shared and lane.may_share_a_crew else None

    def _dismiss(self, crew: Crew) -> None:
        if crew in self._crews:
            self._crews.remove(crew)
            crew.dismiss()

    def _fan_out(self, backlog: Backlog, lanes: list[Lane]) -> None:
        """Fill what the crews leave. Quick batches queue one deep, so that no worker waits for the driver."""
        free = 1 - self._crew_load()
        held = [sum(each.cpus for each in self._flights.values()), sum(each.gpus for each in self._flights.values())]
        for lane in lanes:
            cpus, gpus = _needs(lane)
            depth = 2 if lane.is_quick and (self._private or not self._workers) else 1
            while lane.waiting and self._load(held[0] + cpus, held[1] + gpus) <= free * depth + 1e-6:
                batch = backlog.take(lane, places(self._nodes, cpus, gpus))
                task = _trials if (cpus, gpus) == (1, 0) else _trials.options(num_cpus=cpus, num_gpus=gpus)
                self._flights[task.remote(self._package(lane), batch)] = Flight(
                    batch, None, time.monotonic(), cpus, gpus
                )
                held = [held[0] + cpus, held[1] + gpus]

    def _land(self, call: Any) -> tuple[Batch, Harvest]:
        batch, _, began, *_ = self._flights[call]
        try:
            harvest = ray.get(call)
        except RayError as error:
            harvest = Harvest(unfinished=batch.tickets, lost=cause_of(error))
        if not harvest.lost:
            self._longest[batch.pair] = max(self._longest.get(batch.pair, 0.0), time.monotonic() - began)
        return self._release(call, harvest)

    def _overdue(self) -> list[Any]:
        """A call to a node that was cut off can hang for minutes after Ray has given the node up.

        Which calls those are is not known. So it is any that was under way then and takes far longer than its
        like, or, with no like to go by, any that is young enough to be worth repeating.
        """
        waited, overdue = time.monotonic() - self._node_lost - GRACE_SECONDS, []
        for call, flight in self._flights.items():
            age = self._node_lost - flight.began
            usual = self._longest.get(flight.batch.pair, SLICE_SECONDS if age < YOUNG_SECONDS else math.inf)
            if age > 0 and waited > 2 * usual:
                overdue.append(call)
        return overdue

    def _abandon(self, call: Any) -> tuple[Batch, Harvest]:
        if self._flights[call].crew is None:
            ray.cancel(call, force=True)
        return self._release(call, Harvest(unfinished=self._flights[call].batch.tickets, lost="its node fell silent"))

    def _release(self, call: Any, harvest: Harvest) -> tuple[Batch, Harvest]:
        batch, crew, *_ = self._flights.pop(call)
        if crew is not None:
            crew.batches -= 1
            if harvest.lost:
                self._dismiss(crew)
        if harvest.lost:
            self._surveyed = -math.inf
        return batch, harvest


def _needs(lane: Lane) -> tuple[float, float]:
    return lane.setup.problem._cpus or 1.0, lane.setup.problem._gpus


def _demand_of(lane: Lane) -> list[dict[str, float]]:
    """The resources that could work on this lane at once. The autoscaler takes whole numbers only."""
    runs, (cpus, gpus) = lane.waiting + lane.in_flight, _needs(lane)
    batches = min(runs, math.ceil(runs * (lane.run_seconds or BATCH_SECONDS) / BATCH_SECONDS))
    count = batches * max(1, *wanted_helpers(lane)) * min(1.0, max(cpus, gpus))
    return [{"CPU": math.ceil(cpus), **({"GPU": math.ceil(gpus)} if gpus else {})}] * min(math.ceil(count), MOST_DEMAND)
