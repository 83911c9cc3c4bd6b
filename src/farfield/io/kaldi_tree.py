"""Kaldi's phonetic decision tree and its `tree` file."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from farfield.io import atomic
from farfield.io.kaldi_binary import BINARY_MARK, KaldiReader, integer, integers, token

PDF_CLASS = -1
"""The key that asks for the HMM state. Keys from 0 up ask for a phone of the context window."""

Node: TypeAlias = "int | Question | TableNode | None"


@dataclass(frozen=True)
class Question:
    """Kaldi's SplitEventMap: go to `yes` if the phone or HMM state that `key` asks for is among `values`."""

    key: int
    values: frozenset[int]
    yes: Node
    no: Node


@dataclass(frozen=True)
class TableNode:
    """Kaldi's TableEventMap: go to the child whose index is the phone or HMM state that `key` asks for."""

    key: int
    children: tuple[Node, ...]


@dataclass(frozen=True, eq=False)
class Tree:
    """Maps a window of `width` phones, whose own phone is at `centre`, and an HMM state to a pdf."""

    width: int
    centre: int
    root: Node

    def pdf(self, window: tuple[int, ...], pdf_class: int) -> int:
        event = (*window, pdf_class)
        node = self.root
        while not isinstance(node, int):
            if node is None:
                raise KeyError(f"the tree has no pdf for the phones {window}")
            value = event[node.key]
            if isinstance(node, Question):
                node = node.yes if value in node.values else node.no
            else:
                node = node.children[value] if value < len(node.children) else None
        return node


def read_tree(path: Path) -> Tree:
    reader = KaldiReader.of_file(path)
    reader.expect("ContextDependency")
    width, centre = reader.integer(), reader.integer()
    reader.expect("ToPdf")
    with reader.parsing():
        return Tree(width, centre, _read_node(reader))


def _read_node(reader: KaldiReader) -> Node:
    """Kaldi's tokens are CE for a leaf with its pdf, TE for a table and SE for a question."""
    kind = reader.token()
    if kind == "NULL":
        return None
    if kind == "CE":
        return reader.integer()
    if kind == "TE":
        key, count = reader.integer(), reader.integer()
        reader.expect("(")
        table = TableNode(key, tuple(_read_node(reader) for _ in range(count)))
        reader.expect(")")
        return table
    if kind != "SE":
        raise reader.fail("this is not a node of a tree")
    key, values = reader.integer(), frozenset(reader.integers())
    reader.expect("{")
    question = Question(key, values, _read_node(reader), _read_node(reader))
    reader.expect("}")
    return question


def write_tree(path: Path, tree: Tree) -> None:
    head = BINARY_MARK + token("ContextDependency") + integer(tree.width, tree.centre) + token("ToPdf")
    atomic.write_bytes(path, head + _serialised(tree.root) + token("EndContextDependency"))


def _serialised(node: Node) -> bytes:
    if node is None:
        return token("NULL")
    if isinstance(node, int):
        return token("CE") + integer(node)
    if isinstance(node, TableNode):
        size = struct.pack("<bI", -4, len(node.children))  # Kaldi marks unsigned numbers by a negative size
        children = b"".join(map(_serialised, node.children))
        return token("TE") + integer(node.key) + size + token("(") + children + token(")")
    branches = token("{") + _serialised(node.yes) + _serialised(node.no) + token("}")
    return token("SE") + integer(node.key) + integers(sorted(node.values)) + branches
