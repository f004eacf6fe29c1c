"""Families of safety problems, each written both for ttsb and for TChecker."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Callable


@dataclass
class Edge:
    source: str
    target: str
    guard: str = ""
    sync: str = ""
    update: str = ""


@dataclass
class Process:
    name: str
    invariants: dict[str, str]  # of every location, the initial one first
    edges: list[Edge]


@dataclass
class Network:
    """Its channels are binary. It is safe if the `bad` locations are never all occupied together."""

    processes: list[Process]
    clocks: list[str]
    bad: list[tuple[str, str]]
    variables: dict[str, int] = field(default_factory=dict)  # from 0 to this

    def channels(self) -> list[str]:
        return sorted({edge.sync[:-1] for process in self.processes for edge in process.edges if edge.sync})

    def query(self) -> str:
        return f"A[] not ({' && '.join(f'{process}.{location}' for process, location in self.bad)})"

    def labels(self) -> str:
        return ",".join(f"{process}_{location}" for process, location in self.bad)

    def xta(self) -> str:
        lines = [f"clock {name};" for name in self.clocks] + [f"chan {name};" for name in self.channels()]
        lines += [f"int[0,{greatest}] {name};" for name, greatest in self.variables.items()]
        for process in self.processes:
            states = [f"{name} {{{invariant}}}" if invariant else name for name, invariant in process.invariants.items()]
            edges = []
            for edge in process.edges:
                labels = {"guard": edge.guard, "sync": edge.sync, "assign": edge.update}
                body = " ".join(f"{kind} {text};" for kind, text in labels.items() if text)
                edges.append(f"{edge.source} -> {edge.target} {{ {body} }}")
            lines += [f"process {process.name}() {{", f"state {', '.join(states)};"]
            lines += [f"init {next(iter(process.invariants))};", f"trans {', '.join(edges)};", "}"]
        return "\n".join([*lines, f"system {', '.join(process.name for process in self.processes)};\n"])

    def tck(self) -> str:
        def attributes(**values: str) -> str:
            return "{" + " : ".join(f"{key}:{value}" for key, value in values.items() if value) + "}"

        def users(sync: str) -> list[str]:
            return [process.name for process in self.processes if any(edge.sync == sync for edge in process.edges)]

        lines = ["system:family", "event:tau"] + [f"clock:1:{name}" for name in self.clocks]
        lines += [f"event:{name}_{end}" for name in self.channels() for end in ("out", "in")]
        lines += [f"int:1:0:{greatest}:0:{name}" for name, greatest in self.variables.items()]
        for process in self.processes:
            lines.append(f"process:{process.name}")
            for index, (name, invariant) in enumerate(process.invariants.items()):
                label = f"{process.name}_{name}" if (process.name, name) in self.bad else ""
                marks = attributes(initial=" " * (index == 0), invariant=invariant, labels=label)
                lines.append(f"location:{process.name}:{name}{marks}")
            for edge in process.edges:
                event = edge.sync.replace("!", "_out").replace("?", "_in") or "tau"
                marks = attributes(provided=edge.guard, do=edge.update.replace(",", ";"))
                lines.append(f"edge:{process.name}:{edge.source}:{edge.target}:{event}{marks}")
        for name in self.channels():
            pairs = [(a, b) for a in users(f"{name}!") for b in users(f"{name}?") if a != b]
            lines += [f"sync:{sender}@{name}_out:{receiver}@{name}_in" for sender, receiver in pairs]
        return "\n".join(lines) + "\n"


def fischer(size: int) -> Network:
    """Mutual exclusion through one shared variable."""

    def station(i: int) -> Process:
        x = f"x{i}"
        return Process(f"S{i}", {"idle": "", "claiming": f"{x}<=2", "waiting": "", "critical": ""}, [
            Edge("idle", "claiming", "lock==0", update=f"{x}=0"),
            Edge("claiming", "waiting", update=f"{x}=0, lock={i}"),
            Edge("waiting", "claiming", "lock==0", update=f"{x}=0"),
            Edge("waiting", "critical", f"{x}>2 && lock=={i}"),
            Edge("critical", "idle", update="lock=0"),
        ])

    ids = range(1, size + 1)
    return Network([*map(station, ids)], [f"x{i}" for i in ids], [("S1", "critical"), ("S2", "critical")], {"lock": size})


def workshop(size: int) -> Network:
    """Workers in a ring share a tool with each neighbour, and put the first back if the second does not come."""

    def worker(i: int) -> Process:
        x, left, right = f"x{i}", i, (i + 1) % size
        return Process(f"W{i}", {"resting": "", "reaching": f"{x}<=2", "working": f"{x}<=7", "tidying": f"{x}<=0"}, [
            Edge("resting", "reaching", sync=f"take{left}!", update=f"{x}=0"),
            Edge("reaching", "resting", f"{x}>=2", f"put{left}!"),
            Edge("reaching", "working", sync=f"take{right}!", update=f"{x}=0"),
            Edge("working", "tidying", f"{x}>=5", f"put{right}!", f"{x}=0"),
            Edge("tidying", "resting", sync=f"put{left}!"),
        ])

    def tool(i: int) -> Process:
        edges = [Edge("free", "held", sync=f"take{i}?"), Edge("held", "free", sync=f"put{i}?")]
        return Process(f"T{i}", {"free": "", "held": ""}, edges)

    ids = range(size)
    return Network([*map(worker, ids), *map(tool, ids)], [f"x{i}" for i in ids], [("W0", "working"), ("W1", "working")])


def polling(size: int) -> Network:
    """A master visits sensors in turn, and must reach each before its reading is stale."""

    def sensor(i: int) -> Process:
        x = f"x{i}"
        return Process(f"S{i}", {"empty": "", "full": "", "sending": f"{x}<=2", "stale": ""}, [
            Edge("empty", "empty", sync=f"skip{i}?"),
            Edge("empty", "full", update=f"{x}=0"),
            Edge("full", "sending", sync=f"poll{i}?", update=f"{x}=0"),
            Edge("full", "stale", f"{x}>{3 * size}"),
            Edge("sending", "empty", f"{x}>=1", "done!"),
        ])

    ids = range(size)
    master = Process("Master", {f"at{i}": "y<=1" for i in ids} | {f"on{i}": "" for i in ids}, [])
    for i in ids:
        following = f"at{(i + 1) % size}"
        master.edges += [
            Edge(f"at{i}", following, "y>=1", f"skip{i}!", "y=0"),
            Edge(f"at{i}", f"on{i}", sync=f"poll{i}!"),
            Edge(f"on{i}", following, sync="done?", update="y=0"),
        ]
    return Network([master, *map(sensor, ids)], ["y", *(f"x{i}" for i in ids)], [("S0", "stale")])


# Each family's sizes span a state space that grows more than tenfold.
FAMILIES: list[tuple[Callable[[int], Network], list[int]]] = [
    (fischer, [8, 9, 10]),
    (workshop, [6, 7, 8]),
    (polling, [9, 11, 13]),
]
