"""GraphML files as plain nodes and edges.

networkx's own reader would expand entities, and would drop a parallel edge whose id repeats.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from scenarios import limits
from scenarios.files.problems import Problems, unreadable
from scenarios.files.text import decode, read_bytes

Attributes = dict[str, Any]


@dataclass(frozen=True)
class Edge:
    tail: str
    head: str
    key: str
    directed: bool
    attributes: Attributes


@dataclass
class PlainGraph:
    source: str
    attributes: Attributes = field(default_factory=dict)
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    units_known: bool = False  # True: odd lengths and speeds are no sign of another unit.


def read_graphml(path: Path) -> PlainGraph:
    data = read_bytes(path)
    declared = re.match(rb"""\s*<\?xml[^>]{0,40}encoding=["']([\w-]+)""", data)
    encoding = declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None
    text = decode(data, str(path), Problems(eager=True), encoding).lstrip()
    try:
        return _assemble(str(path), iterparse(io.StringIO(text), events=("start", "end")))
    except DefusedXmlException:
        raise unreadable(path, "XML entities are not expanded; save the graph without them") from None
    except ParseError as error:
        raise unreadable(path, f"this is not well-formed GraphML: {error}") from None
    except KeyError as error:
        raise unreadable(path, f"an element lacks its {error.args[0]!r}, or no <key> declares it") from None


def _assemble(source: str, events: Iterator[tuple[str, Element]]) -> PlainGraph:
    graph, directed = PlainGraph(source), True
    names: dict[str, str] = {}
    defaults: dict[str, Attributes] = {"node": {}, "edge": {}, "graph": {}}

    def attributes(element: Element) -> Attributes:
        given = {names[data.attrib["key"]]: data.text or "" for data in element if _tag(data) == "data"}
        return defaults[_tag(element)] | given

    for event, element in events:
        tag = _tag(element)
        if event == "start":
            directed = element.get("edgedefault") != "undirected" if tag == "graph" else directed
        elif tag == "key":
            name = names[element.attrib["id"]] = element.get("attr.name", element.attrib["id"])
            for kind in (
                defaults if element.get("for", "all") == "all" else {element.attrib["for"]} & set(defaults)
            ):
                defaults[kind].update((name, each.text or "") for each in element if _tag(each) == "default")
        elif tag == "node":
            graph.nodes[element.attrib["id"].strip()] = attributes(element)
            limits.refuse_above(limits.NODES, len(graph.nodes), "nodes", source)
            element.clear()
        elif tag == "edge":
            tail, head = element.attrib["source"].strip(), element.attrib["target"].strip()
            one_way = {"true": True, "false": False}.get(element.get("directed", ""), directed)
            graph.edges.append(Edge(tail, head, element.get("id", "0"), one_way, attributes(element)))
            limits.refuse_above(limits.ROADS, len(graph.edges), "edges", source)
            element.clear()
        elif tag == "graph":
            graph.attributes = attributes(element)
    return graph


def from_networkx(graph: Any) -> PlainGraph:
    source = "the graph"
    limits.refuse_above(limits.NODES, graph.number_of_nodes(), "nodes", source)
    limits.refuse_above(limits.ROADS, graph.number_of_edges(), "edges", source)
    nodes = {str(node): data for node, data in graph.nodes(data=True)}
    if len(nodes) < graph.number_of_nodes():
        raise unreadable(source, "two nodes read the same as text, like 1 and '1'; relabel them")
    if graph.is_multigraph():
        keyed = graph.edges(keys=True, data=True)
    else:
        keyed = ((tail, head, 0, data) for tail, head, data in graph.edges(data=True))
    edges = [
        Edge(str(tail), str(head), str(key), graph.is_directed(), data) for tail, head, key, data in keyed
    ]
    return PlainGraph(source, graph.graph, nodes, edges)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]
