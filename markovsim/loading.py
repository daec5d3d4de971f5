"""From a name, a file or a graph, with a disk and settings, to the diagram that they mean."""

import copy
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import networkx as nx

from markovsim.diagram.findings import Collector
from markovsim.diagram.model import Model
from markovsim.diagram.validation import Reading
from markovsim.errors import DiagramError, printable, quoted, suggestion, warn
from markovsim.files.diagram_file import read_diagram
from markovsim.files.python_file import build, read_python
from markovsim.models import MODELS
from markovsim.models.disks import disk_parameters
from markovsim.models.parts import check_ranges

__all__ = ["Disk", "Source", "load", "load_model", "read", "read_sound"]

Source: TypeAlias = str | os.PathLike[str] | nx.DiGraph
Disk: TypeAlias = str | os.PathLike[str]


def load(source: Source, /, *, disk: Disk | None = None, **settings: Any) -> nx.DiGraph:
    """A checked diagram, as a new networkx graph.

    Parameters
    ----------
    source
        A built-in name, a TOML file, "file.py:name", or a graph.
    disk
        "A", "B", "C" or a disk file. It sets those of its parameters that the diagram has.
    **settings
        Values for parameters, and `mission`. They win over the disk's.

    Examples
    --------
    >>> load("raid5_lse", disk="B", hep=0.01).graph["parameters"]["failure_shape"]
    0.576
    """
    reading = read_sound(source, disk, settings)
    return copy.deepcopy(reading.graph) if isinstance(source, nx.DiGraph) else reading.graph


def load_model(
    source: Source, disk: Disk | None = None, settings: Mapping[str, Any] | None = None
) -> Model:
    """What `load` gives, as validated arrays."""
    return read_sound(source, disk, settings).model


def read_sound(
    source: Source, disk: Disk | None = None, settings: Mapping[str, Any] | None = None
) -> Reading:
    """The graph as it was written, beside its numbers. A diagram with errors is refused."""
    reading = read(source, disk, settings or {})
    reading.collector.findings.raise_errors()
    return reading


def read(source: Source, disk: Disk | None, settings: Mapping[str, Any]) -> Reading:
    """The diagram and its errors. Raises only if there is no diagram to speak of."""
    collector = Collector(_label(source))
    graph, arguments = _open(source, settings, collector)
    graph = copy.copy(graph)  # Shares the states and edges, which nothing changes.
    graph.graph = dict(graph.graph)
    if collector.source:
        graph.graph["source"] = collector.source
    if isinstance(declared := graph.graph.get("parameters", {}), Mapping):
        parameters = {**declared, **_from_disk(disk, declared, collector.source)}
        for name, value in settings.items():
            if name in arguments:
                continue
            _require_settable(name, graph, arguments, collector.source)
            if name != "mission":
                parameters[name] = value
            elif value is not None:
                graph.graph["mission"] = value
        graph.graph["parameters"] = parameters
    reading = Reading(graph, collector)
    if disk is not None and math.isfinite(reading.model.mission):
        disk_parameters(disk, reading.model.mission)  # Warns of a mission past the disk's records.
    if collector.source in MODELS:
        check_ranges(reading.model.parameters, collector)
    return reading


def _label(source: Source) -> str:
    if isinstance(source, nx.Graph):
        return str(source.graph.get("source", ""))
    if not isinstance(source, str | os.PathLike):
        raise DiagramError(
            f"a diagram is a networkx graph, a name or a path, not {quoted(source)}."
        )
    return os.fspath(source)


def _open(
    source: Source, settings: Mapping[str, Any], collector: Collector
) -> tuple[nx.DiGraph, frozenset[str]]:
    """The source's graph, and the arguments of the function that built it."""
    if isinstance(source, nx.Graph):
        return source, frozenset()
    text = os.fspath(source)
    if isinstance(source, str) and text in MODELS:
        return build(MODELS[text], settings)
    path, _, name = text.rpartition(":")
    if path.lower().endswith(".py"):
        return read_python(path, name, settings)
    if text.lower().endswith(".py"):
        raise DiagramError(f"{printable(text)}: name the graph or function too: file.py:name.")
    if Path(text).name == text and not Path(text).suffix and not os.path.isfile(text):
        raise DiagramError(
            f"unknown model {quoted(text)}. {suggestion(text, MODELS)} "
            "A diagram of your own is file.toml or file.py:name."
        )
    return read_diagram(text, collector), frozenset()


def _from_disk(disk: Disk | None, declared: Mapping[str, Any], source: str) -> dict[str, float]:
    if disk is None:
        return {}
    offered = disk_parameters(disk)
    taken = {name: value for name, value in offered.items() if name in declared}
    if not taken:
        raise DiagramError(
            f"{printable(source or 'the diagram')} has no parameter that a disk sets. "
            "Name them failure_scale, failure_shape, rebuild_scale and so on."
        )
    for name, value in offered.items():
        clock, _, key = name.rpartition("_")
        neutral = {"shape": 1, "location": 0}.get(key, value)
        if name not in declared and f"{clock}_scale" in declared and value != neutral:
            warn(f"the diagram has no parameter {name}, so the disk's {value:g} is not used.")
    return taken


def _require_settable(name: str, graph: nx.DiGraph, arguments: frozenset[str], source: str) -> None:
    known = [*graph.graph.get("parameters", {}), *sorted(arguments), "mission"]
    prefix = f"{printable(source)}: " if source else ""
    if name not in known:
        raise DiagramError(f"{prefix}unknown parameter {quoted(name)}. {suggestion(name, known)}")
    if name in graph.graph.get("shaped_by", ()):
        raise DiagramError(
            f"{prefix}{name} decides which states there are, so it cannot change in a finished "
            "graph. Pass the model's name in place of the graph."
        )
