"""Depth-first branch and bound on the model of simplex.pxd, warm-started from each parent's tableau.

Nodes are cut off and items pegged only by `slack_bound`, which works from the integer data and
allows for its own rounding. Errors in the tableau therefore cost time, never a solution.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t
from libc.string cimport memcpy

from mskp.engine.lp.simplex cimport (
    INFEASIBLE,
    OPTIMAL,
    UNFINISHED,
    Model,
    Status,
    Tableau,
    copy_tableau,
    drop_column,
    flip_column,
    optimise,
    read_multipliers,
    tableau_size,
)

cdef enum:
    STACK_DOUBLES = 1 << 24  # 128 MiB of waiting nodes
    PIVOTS_PER_ROW = 20  # past this a node is branched unsolved, which also breaks any cycle
    VISIT_WORK = 1 << 22
    NODE_WORK = 600  # the fixed cost of a node, in cells

cdef double INTEGRAL = 1e-7


cdef struct Node:
    Tableau tableau
    int64_t* totals  # of each row, over the base and the items fixed to 1; the start of the node's memory
    uint8_t* packed  # the items fixed to 1
    double* end


cdef class BranchAndBound(Model):
    """Finds the best selection worth `target` or more, a slice of work at a time."""

    cdef readonly int64_t target
    cdef readonly object best  # the last selection found, worth target - 1 when it was
    cdef readonly bint out_of_memory
    cdef int64_t origin
    cdef uint8_t[::1] best_view
    cdef const int64_t[:, ::1] columns  # the matrix, item-major
    cdef const double[:, ::1] float_rows
    cdef const double[::1] row_sizes
    cdef double[::1] multipliers
    cdef double[::1] reduced_costs
    cdef int32_t[::1] free_items
    cdef double[::1] stack
    cdef uint8_t[::1] node_memory
    cdef Node* nodes
    cdef Py_ssize_t depth
    cdef Py_ssize_t batch  # pivots in one visit, so that a large tableau cannot overrun a slice
    cdef Py_ssize_t n_pivots  # spent on the current node

    def __init__(self, matrix, base, Py_ssize_t n_scenarios, int64_t target):
        Model.__init__(self, matrix, base, n_scenarios)
        cdef Py_ssize_t n_items = self.shape.n_items
        self.target = self.origin = target
        self.best = np.zeros(n_items + 1, np.bool_)
        self.best_view = self.best
        self.best = self.best[:n_items]
        self.columns = np.ascontiguousarray(matrix.T)
        self.float_rows = matrix.astype(np.float64)
        self.row_sizes = np.abs(matrix).sum(axis=1).astype(np.float64)
        self.multipliers = np.empty(self.shape.n_rows)
        self.reduced_costs = np.empty(n_items + self.shape.n_rows + 1)
        self.free_items = np.empty(n_items + self.shape.n_rows + 1, np.int32)
        self.node_memory = np.empty((n_items + 2) * sizeof(Node), np.uint8)
        self.nodes = <Node*>&self.node_memory[0]

        cdef Py_ssize_t size = self.header_size() + tableau_size(&self.shape, n_items + 1)
        self.batch = min(1 + VISIT_WORK // size, PIVOTS_PER_ROW * self.shape.n_rows)
        self.stack = np.zeros(max(size, min(STACK_DOUBLES, size * (n_items + 2))))
        cdef double* memory = self.place(self.nodes, &self.stack[0], n_items + 1)
        memcpy(self.nodes.totals, &self.base[0], self.shape.n_rows * sizeof(int64_t))
        self.load(&self.nodes.tableau, memory, target)

    @property
    def finished(self):
        return self.depth < 0

    def advance(self, int64_t work, int64_t target):
        """Search on for about `work` cells, or until a selection is found. Returns the work done."""
        cdef int64_t start = self.shape.work
        self.target = target = max(self.target, target)
        with nogil:
            while self.depth >= 0 and self.shape.work - start < work and self.target == target:
                if self.out_of_memory:
                    break
                self.visit(&self.nodes[self.depth])
        return self.shape.work - start

    cdef inline Py_ssize_t header_size(self) noexcept nogil:
        return self.shape.stride + (self.shape.n_items + 31) // 32 * 4

    cdef double* place(self, Node* node, double* memory, Py_ssize_t n_columns) noexcept nogil:
        """Give the node its memory; returns where its tableau goes."""
        node.totals = <int64_t*>memory
        node.packed = <uint8_t*>(memory + self.shape.stride)
        node.end = memory + self.header_size() + tableau_size(&self.shape, n_columns)
        return memory + self.header_size()

    cdef void visit(self, Node* node) noexcept nogil:
        cdef double cutoff = (self.target - self.origin) * self.shape.scales[0]
        cdef Status status = optimise(&node.tableau, cutoff - 1e-9, self.batch)
        self.n_pivots += self.batch
        if status == UNFINISHED and self.n_pivots < PIVOTS_PER_ROW * self.shape.n_rows:
            return
        self.n_pivots = 0
        self.shape.work += NODE_WORK
        cdef double slack = self.slack_bound(node, status)
        if slack < 0:
            self.depth -= 1
            return
        if status != INFEASIBLE:
            self.peg(node, slack)
        cdef Py_ssize_t row = self.branching_row(&node.tableau) if status == OPTIMAL else -1
        if row > 0:
            self.branch_on_row(node, row)
        elif not self.try_rounding(node):
            self.branch_on_any(node)

    cdef double slack_bound(self, const Node* node, Status status) noexcept nogil:
        """At least the weighted sum of slacks at z = target, for every selection below this node.

        Leaves the reduced cost of column c in reduced_costs[c].
        """
        cdef const Tableau* tableau = &node.tableau
        cdef double* costs = &self.reduced_costs[0]
        cdef int32_t* items = &self.free_items[0]
        cdef const double* gains
        cdef Py_ssize_t row, index, count = self.list_free_items(tableau)
        cdef double multiplier, slack, total = 0, size = 0
        read_multipliers(tableau, status, &self.multipliers[0])
        for index in range(count):
            costs[index] = 0
        for row in range(self.shape.n_rows):
            multiplier = self.multipliers[row]
            if multiplier == 0:
                continue
            slack = <double>(node.totals[row] - (self.target if row < self.shape.n_scenarios else 0))
            total += multiplier * slack
            size += multiplier * (fabs(slack) + self.row_sizes[row])
            if count > 0:
                gains = &self.float_rows[row, 0]
                for index in range(count):
                    costs[index] += multiplier * gains[items[index]]
            self.shape.work += 2 * count
        for index in range(count):
            total += max(costs[index], 0.0)
        return total + size * DBL_EPSILON * (self.shape.n_rows + count + 8)

    cdef Py_ssize_t list_free_items(self, const Tableau* tableau) noexcept nogil:
        """The nonbasic ones by column, then the basic ones."""
        cdef int32_t* items = &self.free_items[0]
        cdef Py_ssize_t index, count = 0
        for index in range(tableau.n_columns):
            items[count] = tableau.nonbasic[index]
            count += tableau.nonbasic[index] < self.shape.n_items
        for index in range(1, self.shape.n_rows):
            items[count] = tableau.basic[index]
            count += (tableau.basic[index] < self.shape.n_items) & (tableau.lower[index] != tableau.upper[index])
        return count

    cdef void peg(self, Node* node, double slack) noexcept nogil:
        cdef Tableau* tableau = &node.tableau
        cdef Py_ssize_t column, index = 0
        for column in range(tableau.n_columns):
            index += tableau.nonbasic[column] < self.shape.n_items
        for column in range(tableau.n_columns - 1, -1, -1):
            if tableau.nonbasic[column] < self.shape.n_items:
                index -= 1
                if (2 * tableau.at_upper[column] - 1) * self.reduced_costs[index] > slack:
                    self.fix_column(node, column)

    cdef void pack(self, Node* node, Py_ssize_t item) noexcept nogil:
        cdef const int64_t* gains = &self.columns[item, 0]
        cdef int64_t* totals = node.totals
        cdef Py_ssize_t row, n_rows = self.shape.n_rows
        node.packed[item] = 1
        for row in range(n_rows):
            totals[row] += gains[row]

    cdef void fix_column(self, Node* node, Py_ssize_t column) noexcept nogil:
        if node.tableau.at_upper[column]:
            self.pack(node, node.tableau.nonbasic[column])
        drop_column(&node.tableau, column)

    cdef void fix_row(self, Node* node, Py_ssize_t row, bint packed) noexcept nogil:
        node.tableau.lower[row] = node.tableau.upper[row] = packed
        if packed:
            self.pack(node, node.tableau.basic[row])

    cdef Py_ssize_t branching_row(self, const Tableau* tableau) noexcept nogil:
        """The fractional item that is farthest from both bounds, along its steepest edge."""
        cdef Py_ssize_t row, best = -1
        cdef double value, score, best_score = -INFINITY
        for row in range(1, self.shape.n_rows):
            value = tableau.values[row]
            if tableau.basic[row] < self.shape.n_items and INTEGRAL < value < 1 - INTEGRAL:
                score = value * (1 - value) / (tableau.norms[row] + 1e-9)
                if score > best_score and tableau.lower[row] != tableau.upper[row]:
                    best_score = score
                    best = row
        return best

    cdef Node* push_copy(self, Node* node) noexcept nogil:
        cdef Node* child = node + 1
        cdef Py_ssize_t size = self.header_size() + tableau_size(&self.shape, node.tableau.n_columns)
        if node.end - &self.stack[0] + size > self.stack.shape[0]:
            self.out_of_memory = True
            return NULL
        copy_tableau(&child.tableau, self.place(child, node.end, node.tableau.n_columns), &node.tableau)
        memcpy(child.totals, node.totals, self.header_size() * sizeof(double))
        self.shape.work += size // 2
        self.depth += 1
        return child

    cdef void branch_on_row(self, Node* node, Py_ssize_t row) noexcept nogil:
        """The copy takes the nearer side and goes first; the node itself becomes the other side."""
        cdef bint packed = node.tableau.values[row] > 0.5
        cdef Node* child = self.push_copy(node)
        if child != NULL:
            self.fix_row(child, row, packed)
            self.fix_row(node, row, not packed)

    cdef void branch_on_any(self, Node* node) noexcept nogil:
        """For a node that the LP gives no fractional item and the safe bound does not close."""
        cdef Tableau* tableau = &node.tableau
        cdef Py_ssize_t index
        cdef Node* child
        for index in range(1, self.shape.n_rows):
            if tableau.basic[index] < self.shape.n_items and tableau.lower[index] != tableau.upper[index]:
                self.branch_on_row(node, index)
                return
        for index in range(tableau.n_columns):
            if tableau.nonbasic[index] < self.shape.n_items:
                child = self.push_copy(node)
                if child != NULL:
                    self.fix_column(child, index)
                    flip_column(tableau, index)
                    self.fix_column(node, index)
                return
        self.depth -= 1

    cdef bint try_rounding(self, Node* node) noexcept nogil:
        """Value the rounded LP solution exactly, and keep it if it fits and reaches the target."""
        cdef const Tableau* tableau = &node.tableau
        cdef int32_t* items = &self.free_items[0]
        cdef Py_ssize_t row, index, count = 0
        cdef int64_t total, value = INT64_MAX
        for index in range(tableau.n_columns):
            items[count] = tableau.nonbasic[index]
            count += tableau.at_upper[index] & (tableau.nonbasic[index] < self.shape.n_items)
        for row in range(1, self.shape.n_rows):
            if tableau.basic[row] < self.shape.n_items and tableau.lower[row] != tableau.upper[row]:
                items[count] = tableau.basic[row]
                count += tableau.values[row] > 0.5
        for row in range(self.shape.n_rows):
            total = node.totals[row]
            for index in range(count):
                total += self.matrix[row, items[index]]
            if total < (self.target if row < self.shape.n_scenarios else 0):
                return False
            if row < self.shape.n_scenarios:
                value = min(value, total)
        memcpy(&self.best_view[0], node.packed, self.shape.n_items)
        for index in range(count):
            self.best_view[items[index]] = 1
        self.target = value + 1
        return True
