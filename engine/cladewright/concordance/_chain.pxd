# The loci, a gene-to-tree map, and the operations on it that all moves share.

from libc.stdint cimport int32_t, uint64_t

from cladewright.concordance._joins cimport Join, Scratch, ScratchSpace, Topology


cdef enum:
    NO_CLUSTER = -1


cdef struct Entry:
    # A sampled topology, or with conditional clades one way to divide a clade.
    uint64_t key
    double probability


cdef struct Locus:
    int n_taxa
    const uint64_t* taxa
    bint complete
    bint listed  # Its entries are all the full topologies that it allows.
    int count
    const Entry* entries
    const Join* joins  # The entries' topologies, end to end; NULL with conditional clades.
    const double* cumulative
    const int32_t* parts  # With conditional clades, two for each entry: the part's first entry, or ~taxon.
    const int32_t* table  # From key to entry, by open addressing.
    uint64_t table_mask


cdef struct Loci:
    int count
    int n_taxa
    int most_entries
    bint any_incomplete
    const uint64_t* taxa
    const double* log_topologies  # By number of taxa.
    Locus* at


cdef struct Cluster:
    Topology tree
    uint64_t key
    int size
    int place  # In `Chain.order`.
    int next  # In its bucket.


cdef struct Chain:
    const Loci* loci
    int* cluster_of  # By locus.
    Cluster* clusters
    int* order  # The `count` clusters in use, then the free ones.
    int count
    int* buckets  # From key to cluster.
    uint64_t bucket_mask
    Entry* remembered  # Probabilities by place and locus, valid while the key is the cluster's.
    int remembered_places
    double log_alpha  # Of the cold chain.
    double log_heat
    double log_share  # Of α/T, heat included.
    double share
    double* fresh_weights  # By number of taxa m: α/T(m), which is K α/T.
    uint64_t* random
    Scratch* scratch


cdef class LociTable(ScratchSpace):
    cdef Loci loci


cdef inline double look_up(const Locus* locus, uint64_t key) noexcept nogil:
    cdef uint64_t slot = key & locus.table_mask
    while locus.table[slot] >= 0:
        if locus.entries[locus.table[slot]].key == key:
            return locus.entries[locus.table[slot]].probability
        slot = (slot + 1) & locus.table_mask
    return 0


cdef inline double probability(const Locus* locus, Topology tree, uint64_t key, Scratch* scratch) noexcept nogil:
    """Return the locus's own posterior probability of a full tree's restriction to its taxa."""
    return look_up(locus, key) if locus.listed else restricted_probability(locus, tree, scratch)


cdef inline double cluster_probability(Chain* chain, int locus, Cluster* cluster) noexcept nogil:
    if cluster.place >= chain.remembered_places:
        return probability(&chain.loci.at[locus], cluster.tree, cluster.key, chain.scratch)
    cdef Entry* known = &chain.remembered[<Py_ssize_t>cluster.place * chain.loci.count + locus]
    if known.key != cluster.key:
        known.key = cluster.key
        known.probability = probability(&chain.loci.at[locus], cluster.tree, cluster.key, chain.scratch)
    return known.probability


cdef inline Topology entry_topology(const Locus* locus, int entry) noexcept nogil:
    return Topology(<Join*>locus.joins + <Py_ssize_t>entry * (locus.n_taxa - 1), locus.n_taxa - 1)


cdef inline int holder(const Chain* chain, uint64_t key) noexcept nogil:
    """Return the cluster that has this topology, if any."""
    cdef int cluster = chain.buckets[key & chain.bucket_mask]
    while cluster != NO_CLUSTER and chain.clusters[cluster].key != key:
        cluster = chain.clusters[cluster].next
    return cluster


cdef double restricted_probability(const Locus* locus, Topology tree, Scratch* scratch) noexcept nogil
cdef uint64_t draw_topology(Chain* chain, const Locus* locus, Topology* out) noexcept nogil
cdef void set_alpha(Chain* chain, double log_alpha, double log_heat) noexcept nogil
cdef double log_map_prior(const Chain* chain, double log_alpha) noexcept nogil
cdef int cluster_for(Chain* chain, Topology tree, uint64_t key) noexcept nogil
cdef void set_topology(Chain* chain, int cluster, Topology tree, uint64_t key) noexcept nogil
cdef void seat(Chain* chain, int locus, int cluster) noexcept nogil
cdef void set_up_chain(Chain* chain, const Loci* loci, uint64_t* random, ScratchSpace space) except *
