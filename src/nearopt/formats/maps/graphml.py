"""Networks in GraphML, as OSMnx, networkx and igraph write them."""

import io
import re
import warnings
from itertools import count
from typing import Any
from xml.etree.ElementTree import ParseError

from nearopt.formats.source import Source

_HEAD = 4096
"""The bytes at the start of a file in which its root element is looked for."""


def is_graphml(source: Source) -> bool:
    """Whether the file is XML with a graph."""
    head = source.data[:_HEAD].replace(b"\0", b"")  # UTF-16 has a zero beside each of these letters
    return not source.is_workbook and bool(re.search(rb"<graphml[\s>]", head))


def read_graphml(source: Source) -> Any:
    """Read the file as a networkx multigraph. Its nodes are text, and its attributes may be."""
    import networkx

    if not is_graphml(source):
        raise source.error("this is not GraphML; save a road network with osmnx.save_graphml")

    keys = count()  # the file's own may repeat, and parallel edges would then replace each other
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "No key type|GraphML port")
            graph = networkx.read_graphml(
                io.BytesIO(source.data), edge_key_type=lambda _: next(keys), force_multigraph=True
            )
    except ParseError as error:
        raise source.error(f"the GraphML is damaged or cut off ({error})") from None
    except (networkx.NetworkXError, LookupError, ValueError, TypeError) as error:
        raise source.error(f"this GraphML cannot be read ({error})") from None

    # networkx sets the file's default values aside.
    for name, value in graph.graph.get("node_default", {}).items():
        for _, attributes in graph.nodes(data=True):
            attributes.setdefault(name, value)
    for name, value in graph.graph.get("edge_default", {}).items():
        for _, _, attributes in graph.edges(data=True):
            attributes.setdefault(name, value)
    return graph
