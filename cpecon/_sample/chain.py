"""Rows that come in blocks, kept so that adding one copies nothing."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

Block = TypeVar("Block")


class Chain(Generic[Block]):
    """Blocks, each linked to those before it. `join` makes one block of several, given the oldest first."""

    def __init__(
        self, block: Block, join: Callable[[Sequence[Block]], Block], earlier: "Chain[Block] | None" = None
    ) -> None:
        self._link, self._join = (block, earlier), join

    def then(self, block: Block) -> "Chain[Block]":
        return Chain(block, self._join, self)

    def whole(self) -> Block:
        """All rows as one block, which then replaces the links."""
        block, earlier = self._link
        blocks = [block]
        while earlier is not None:
            block, earlier = earlier._link
            blocks.append(block)
        if len(blocks) > 1:
            self._link = self._join(blocks[::-1]), None
        return self._link[0]

    def __getstate__(self) -> dict[str, Any]:
        self.whole()  # pickle would follow a long chain by recursion
        return self.__dict__
