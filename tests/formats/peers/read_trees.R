# Reads files of trees with ape, and prints the lines "file" and "node" that ReadTrees.java describes.
line <- function(...) writeLines(paste(..., sep = "\t"), useBytes = TRUE)

for (path in commandArgs(trailingOnly = TRUE)) {
  tryCatch(
    {
      trees <- if (endsWith(path, ".nwk")) ape::read.tree(path) else ape::read.nexus(path)
      several <- inherits(trees, "multiPhylo")
      tree <- if (several) trees[[length(trees)]] else trees
      line("file", path, if (several) length(trees) else 1)
      names <- c(tree$tip.label, rep("", tree$Nnode))
      lengths <- if (is.null(tree$edge.length)) NaN else sprintf("%.12g", tree$edge.length)
      line("node", length(tree$tip.label) + 1, 0, NaN, "")
      line("node", tree$edge[, 2], tree$edge[, 1], lengths, names[tree$edge[, 2]])
    },
    condition = function(fault) line("error", path, gsub("\n", " ", conditionMessage(fault)))
  )
}
