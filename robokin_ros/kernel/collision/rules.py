"""The permissions and margins that are set for pairs of links and obstacles, and their defaults."""

import cython
from cython.cimports.robokin_ros.kernel.numerics.memory import Allocator


class PairRules:
    """An immutable, sorted table of rules."""

    def __cinit__(self, capacity: cython.int):
        self.memory = Allocator()
        self.rules = cython.cast(
            cython.pointer(Rule), self.memory.array(capacity, cython.sizeof(Rule))
        )

    def find(self, first: cython.int, second: cython.int) -> cython.pointer(Rule):
        """The rule of two owners, given in either order, or NULL if they have none."""
        first, second = min(first, second), max(first, second)
        rule = self.rules + self._position(first, second)
        if rule < self.rules + self.count and rule.first == first and rule.second == second:
            return rule
        return cython.NULL

    def with_rule(self, rule: Rule) -> "PairRules":
        """A copy with this rule, which replaces any earlier rule of the same pair."""
        result: PairRules = PairRules(self.count + 1)
        position = self._position(rule.first, rule.second)
        i: cython.int
        for i in range(position):
            result._append(self.rules[i])
        result._append(rule)
        for i in range(position + (self.find(rule.first, rule.second) != cython.NULL), self.count):
            result._append(self.rules[i])
        return result

    def without(self, owner: cython.int) -> "PairRules":
        """A copy without the rules of this link or obstacle."""
        result: PairRules = PairRules(self.count)
        i: cython.int
        for i in range(self.count):
            if owner not in (self.rules[i].first, self.rules[i].second):
                result._append(self.rules[i])
        return result

    def _position(self, first: cython.int, second: cython.int) -> cython.int:
        """The index at which the pair is, or would be inserted, by binary search."""
        low: cython.int = 0
        high: cython.int = self.count
        while low < high:
            middle: cython.int = (low + high) // 2
            rule = self.rules + middle
            if rule.first < first or (rule.first == first and rule.second < second):
                low = middle + 1
            else:
                high = middle
        return low

    def _append(self, rule: Rule) -> cython.void:
        self.rules[self.count], self.count = rule, self.count + 1
        if rule.first == ANY:
            self.has_defaults, self.largest_padding = True, max(self.largest_padding, rule.margin)
        else:
            self.largest_margin = max(self.largest_margin, rule.margin)
