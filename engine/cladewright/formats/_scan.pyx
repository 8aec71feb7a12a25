"""The Newick scanner. It holds one tree at a time, and keeps a stack of its own in place of recursion."""

cimport cython
from cpython.conversion cimport PyOS_string_to_double
from cpython.unicode cimport PyUnicode_DATA, PyUnicode_KIND
from libc.math cimport NAN, isinf, isnan
from libc.stdint cimport int32_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.stdlib cimport free, malloc

cdef enum:
    END = 0
    NO_NODE = -1
    EXACT_DIGITS = 15
    EXACT_POWER = 22
    LONGEST_NUMBER = 400

cpdef enum Fault:
    NONE
    CUT
    UNCLOSED
    UNOPENED
    UNNAMED
    BAD_LENGTH
    BAD_QUOTE
    UNEXPECTED
    TOO_MANY
    TOO_DEEP

cdef struct Cursor:
    void *data
    int width
    Py_ssize_t size
    Py_ssize_t at

cdef struct Node:
    int32_t parent
    int32_t place
    double length
    Py_ssize_t name_start
    Py_ssize_t name_end

cdef struct Span:
    Py_ssize_t start
    Py_ssize_t end

cdef double[EXACT_POWER + 1] POWERS = [float(f"1e{power}") for power in range(EXACT_POWER + 1)]


cdef inline uint32_t char_at(Cursor *text, Py_ssize_t at) noexcept nogil:
    if at >= text.size:
        return END
    if text.width == 1:
        return (<uint8_t *> text.data)[at]
    return (<uint16_t *> text.data)[at] if text.width == 2 else (<uint32_t *> text.data)[at]


cdef inline uint32_t peek(Cursor *text) noexcept nogil:
    return char_at(text, text.at)


cdef inline bint is_blank(uint32_t letter) noexcept nogil:
    return letter in b" \t\n"


cdef inline bint is_digit(uint32_t letter) noexcept nogil:
    return c"0" <= letter <= c"9"


cdef inline bint ends_word(uint32_t letter) noexcept nogil:
    return letter in b"(),:;[]\n\0"


cdef void skip_string(Cursor *text) noexcept nogil:
    """Move to the end of an annotation's value in double quotes, if it is one: it may hold brackets."""
    cdef Py_ssize_t at = text.at + 1
    while char_at(text, at) not in b'"\n\0':
        at += 1
    if char_at(text, at) == c'"' and char_at(text, at + 1) in b",]}":
        text.at = at


cdef void skip_comment(Cursor *text) noexcept nogil:
    cdef Py_ssize_t depth = 0
    cdef uint32_t letter
    cdef bint is_annotation = char_at(text, text.at + 1) == c"&"  # In other comments, quotes mean nothing.
    while text.at < text.size:
        letter = peek(text)
        if letter == c'"' and is_annotation and char_at(text, text.at - 1) in b"={,":
            skip_string(text)
        text.at += 1
        depth += (letter == c"[") - (letter == c"]")
        if depth == 0:
            return


cdef inline uint32_t next_sign(Cursor *text) noexcept nogil:
    """Move past blanks and comments, and return what follows them."""
    cdef uint32_t letter
    while True:
        letter = peek(text)
        if is_blank(letter):
            text.at += 1
        elif letter == c"[":
            skip_comment(text)
        else:
            return letter


cdef Fault skip_quoted(Cursor *text) noexcept nogil:
    cdef uint32_t quote = peek(text)
    cdef Py_ssize_t at = text.at + 1
    while char_at(text, at) != quote or char_at(text, at + 1) == quote:
        if at >= text.size:
            return Fault.CUT
        if char_at(text, at) == c"\n":
            return Fault.BAD_QUOTE
        at += 2 if char_at(text, at) == quote else 1
    text.at = at + 1
    return Fault.NONE


cdef inline Fault skip_label(Cursor *text) noexcept nogil:
    """Move past a label. One without quotes may hold blanks, as many programs write them."""
    cdef Py_ssize_t at = text.at
    if peek(text) in b"'\"":
        return skip_quoted(text)
    while not ends_word(char_at(text, at)):
        at += 1
        if not is_blank(char_at(text, at - 1)):
            text.at = at
    return Fault.NONE


cdef double rounded_number(Cursor *text, Py_ssize_t start) noexcept nogil:
    """Convert a number whose digits one exact division cannot handle. Unlike strtod, this ignores the locale."""
    cdef char[LONGEST_NUMBER + 1] digits
    cdef Py_ssize_t i
    for i in range(text.at - start):
        digits[i] = <char> char_at(text, start + i)
    digits[text.at - start] = 0
    with gil:
        return PyOS_string_to_double(digits, NULL, NULL)


cdef inline int read_digits(Cursor *text, uint64_t *value) noexcept nogil:
    cdef int count = 0
    while is_digit(peek(text)) and count <= LONGEST_NUMBER:
        value[0] = value[0] * 10 + (peek(text) - c"0")
        text.at += 1
        count += 1
    return count


cdef inline int read_sign(Cursor *text) noexcept nogil:
    cdef uint32_t letter = peek(text)
    text.at += letter in b"+-"
    return -1 if letter == c"-" else 1


cdef bint skip_nan(Cursor *text) noexcept nogil:
    cdef int i
    for i in range(3):
        if char_at(text, text.at + i) | 32 != (c"a" if i == 1 else c"n"):
            return False
    text.at += 3
    return True


cdef Fault read_number(Cursor *text, double *number) noexcept nogil:
    cdef Py_ssize_t start = text.at
    cdef uint64_t mantissa = 0, exponent = 0
    cdef int decimals = 0, exponent_digits = 0, exponent_sign = 1
    cdef int sign = read_sign(text)
    cdef int digits = read_digits(text, &mantissa)
    if peek(text) == c".":
        text.at += 1
        decimals = read_digits(text, &mantissa)
    if digits + decimals == 0:
        return Fault.NONE if skip_nan(text) else Fault.BAD_LENGTH
    if peek(text) in b"eE":
        text.at += 1
        exponent_sign = read_sign(text)
        exponent_digits = read_digits(text, &exponent)
        if exponent_digits == 0:
            return Fault.BAD_LENGTH
    if text.at - start > LONGEST_NUMBER or not (ends_word(peek(text)) or is_blank(peek(text))):
        return Fault.BAD_LENGTH
    cdef int power = exponent_sign * <int> exponent - decimals if exponent_digits <= 3 else EXACT_POWER + 1
    if digits + decimals > EXACT_DIGITS or not -EXACT_POWER <= power <= EXACT_POWER:
        number[0] = rounded_number(text, start)
    else:
        number[0] = sign * (mantissa * POWERS[power] if power > 0 else mantissa / POWERS[-power])
    return Fault.BAD_LENGTH if isinf(number[0]) else Fault.NONE


cdef inline Fault read_length(Cursor *text, double *length) noexcept nogil:
    """Add the length that follows, if one does: the edges round a node with one child are one edge."""
    cdef double number = NAN
    cdef Fault fault
    if next_sign(text) != c":":
        return Fault.NONE
    text.at += 1
    if next_sign(text) in b",);":
        return Fault.NONE
    fault = read_number(text, &number)
    if not isnan(number):
        length[0] = number if isnan(length[0]) else length[0] + number
    return fault


@cython.final
cdef class TreeScanner:
    """Reads the trees of one text. Nodes are numbered as they end, so that children come before their parent."""

    cdef str source
    cdef Cursor text
    cdef Node *nodes
    cdef int32_t *waiting  # Nodes whose parent has not ended yet.
    cdef int32_t *marks  # For each open parenthesis, how many nodes were waiting before it.
    cdef Span *singles  # The labels of nodes with one child.
    cdef const unsigned char[::1] ancestors  # For each of those labels, whether it is a taxon.
    cdef int32_t most_tips, most_depth, n_nodes, n_waiting, depth
    cdef bint closed_single
    cdef readonly int32_t n_tips, n_singles
    cdef readonly bint names_clades  # Whether a node with several children has a label that is not a number.

    def __cinit__(self, str text not None, int most_tips, int most_depth):
        self.source = text
        self.text = Cursor(PyUnicode_DATA(text), PyUnicode_KIND(text), len(text), 0)
        self.most_tips = min(most_tips, len(text))
        self.most_depth = min(most_depth, len(text))
        self.nodes = <Node *> malloc((2 * <size_t> self.most_tips + 1) * sizeof(Node))
        self.waiting = <int32_t *> malloc((<size_t> self.most_tips + 1) * sizeof(int32_t))
        self.marks = <int32_t *> malloc((<size_t> self.most_depth + 1) * sizeof(int32_t))
        self.singles = <Span *> malloc((<size_t> self.most_tips + 1) * sizeof(Span))
        self.ancestors = b""
        if not (self.nodes and self.waiting and self.marks and self.singles):
            raise MemoryError

    def __dealloc__(self):
        free(self.nodes)
        free(self.waiting)
        free(self.marks)
        free(self.singles)

    def scan(self, Py_ssize_t start, bytes ancestors not None = b""):
        """Read the tree that opens at `start`. Return the fault, if any, and where it or the tree's end lies.

        `ancestors` has a flag for each of `single_parents`, which makes that node a tip on an edge of length 0.
        """
        cdef Fault fault
        if start < 0 or char_at(&self.text, start) != c"(":
            raise ValueError("a tree opens with a parenthesis")
        self.text.at = start
        self.n_nodes = self.n_tips = self.n_singles = self.n_waiting = self.depth = 0
        self.names_clades = False
        if ancestors or self.ancestors.shape[0]:
            self.ancestors = ancestors
        # A tree takes microseconds, and winning the GIL back from a busy thread would take milliseconds.
        fault = self.scan_tree()
        if fault != Fault.NONE:
            self.n_nodes = self.n_tips = self.n_singles = 0
            if self.text.at >= self.text.size:
                fault = Fault.CUT
        return <int> fault, self.text.at

    cdef Fault scan_tree(self) noexcept nogil:
        cdef Fault fault = Fault.NONE
        cdef uint32_t sign
        while fault == Fault.NONE:
            fault = self.scan_tip()
            while fault == Fault.NONE and next_sign(&self.text) == c")":
                self.close_group()
                if self.depth == 0:
                    return self.scan_root()
                next_sign(&self.text)
                fault = self.scan_inner_label()
                if fault == Fault.NONE:
                    fault = read_length(&self.text, &self.nodes[self.n_nodes - 1].length)
            if fault == Fault.NONE:
                sign = peek(&self.text)
                if sign != c",":
                    return Fault.UNCLOSED if sign == c";" else Fault.UNEXPECTED
                self.text.at += 1
        return fault

    cdef Fault scan_tip(self) noexcept nogil:
        """Read the parentheses that open before a tip, its name and its length."""
        cdef Py_ssize_t start
        cdef Fault fault
        while next_sign(&self.text) == c"(":
            if self.depth == self.most_depth:
                return Fault.TOO_DEEP
            self.marks[self.depth] = self.n_waiting
            self.depth += 1
            self.text.at += 1
        if self.n_tips == self.most_tips:
            return Fault.TOO_MANY
        start = self.text.at
        fault = skip_label(&self.text)
        if fault != Fault.NONE:
            return fault
        if self.text.at == start:
            return Fault.UNNAMED
        self.add_node(start, self.text.at)
        self.n_tips += 1
        return read_length(&self.text, &self.nodes[self.n_nodes - 1].length)

    cdef void add_node(self, Py_ssize_t name_start, Py_ssize_t name_end) noexcept nogil:
        self.nodes[self.n_nodes] = Node(NO_NODE, NO_NODE, NAN, name_start, name_end)
        self.waiting[self.n_waiting] = self.n_nodes
        self.n_waiting += 1
        self.n_nodes += 1

    cdef void close_group(self) noexcept nogil:
        self.text.at += 1
        self.depth -= 1
        self.closed_single = self.n_waiting - self.marks[self.depth] == 1
        if not self.closed_single:
            self.join_waiting(self.marks[self.depth])

    cdef inline void join_waiting(self, int32_t first) noexcept nogil:
        cdef int32_t i
        for i in range(first, self.n_waiting):
            self.nodes[self.waiting[i]].parent = self.n_nodes
        self.n_waiting = first
        self.add_node(0, 0)

    cdef inline Fault scan_inner_label(self) noexcept nogil:
        """Read the label of the group just closed. That of a node with one child may be a sampled ancestor's."""
        cdef Py_ssize_t start = self.text.at
        cdef Fault fault = skip_label(&self.text)
        cdef uint32_t first
        if fault != Fault.NONE or self.text.at == start:
            return fault
        if not self.closed_single:
            first = char_at(&self.text, start + (char_at(&self.text, start) in b"'\""))
            self.names_clades |= self.depth > 0 and not (is_digit(first) or first in b".-+/")
        elif self.n_singles < self.most_tips:
            self.singles[self.n_singles] = Span(start, self.text.at)
            self.n_singles += 1
            if self.n_singles <= self.ancestors.shape[0] and self.ancestors[self.n_singles - 1]:
                return self.add_ancestor(start)
        return Fault.NONE

    cdef Fault add_ancestor(self, Py_ssize_t name_start) noexcept nogil:
        cdef bint has_length = not isnan(self.nodes[self.n_nodes - 1].length)
        if self.n_tips == self.most_tips:
            return Fault.TOO_MANY
        self.add_node(name_start, self.text.at)
        self.nodes[self.n_nodes - 1].length = 0 if has_length else NAN
        self.n_tips += 1
        self.join_waiting(self.n_waiting - 2)
        return Fault.NONE

    cdef Fault scan_root(self) noexcept nogil:
        """Read on to the semicolon. A tree that lacks one ends with its line."""
        cdef Py_ssize_t end = self.text.at
        cdef double unused = NAN
        cdef Fault fault = Fault.NONE
        next_sign(&self.text)
        if not self.passed_line_end(end):
            fault = self.scan_inner_label()
            end = self.text.at
        self.nodes[self.n_nodes - 1].length = NAN
        if fault == Fault.NONE and next_sign(&self.text) == c":":
            fault = read_length(&self.text, &unused)
            end = self.text.at
        if fault != Fault.NONE:
            return Fault.NONE if self.text.at >= self.text.size else fault
        if next_sign(&self.text) == c";":
            self.text.at += 1
        elif peek(&self.text) in b",)":
            return Fault.UNOPENED
        elif self.text.at >= self.text.size or self.passed_line_end(end):
            self.text.at = end
        else:
            return Fault.UNEXPECTED
        return Fault.NONE

    cdef bint passed_line_end(self, Py_ssize_t start) noexcept nogil:
        cdef Py_ssize_t at
        for at in range(start, self.text.at):
            if char_at(&self.text, at) == c"\n":
                return True
        return False

    def labels(self):
        """Return the tips' labels as they are written, quotes and all."""
        cdef int32_t i
        return [self.label(i) for i in range(self.n_nodes) if self.nodes[i].name_end]

    def single_parents(self):
        """Return the label of each named node with one child, and where that label ends."""
        cdef int32_t i
        cdef Span *spans = self.singles
        return [(self.source[spans[i].start:spans[i].end], spans[i].end) for i in range(self.n_singles)]

    cdef inline str label(self, int32_t node):
        return self.source[self.nodes[node].name_start:self.nodes[node].name_end]

    def store(self, dict places not None, int32_t[::1] parents not None, double[::1] lengths not None):
        """Fill the rows of a sample, given each label's taxon. Return False unless every taxon is there once."""
        cdef int32_t i, place, internal = self.n_tips
        cdef Node *node
        if not parents.shape[0] == lengths.shape[0] == 2 * self.n_tips - 1:
            return False
        parents[:] = NO_NODE - 1
        lengths[:] = NAN
        for i in range(self.n_nodes):
            if self.nodes[i].name_end:
                place = places.get(self.label(i), NO_NODE)
                if not 0 <= place < self.n_tips or parents[place] == NO_NODE:
                    return False
                parents[place] = NO_NODE
            else:
                place = internal
                internal += 1
            self.nodes[i].place = place
        parents[:] = NO_NODE
        for i in range(self.n_nodes - 1):
            node = &self.nodes[i]
            parents[node.place] = self.nodes[node.parent].place
            lengths[node.place] = node.length
        return True
