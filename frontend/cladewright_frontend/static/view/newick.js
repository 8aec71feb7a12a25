/** Reads the Newick that the engine writes. */

/**
 * @typedef {object} TreeNode
 * @property {TreeNode | null} parent
 * @property {TreeNode[]} children
 * @property {string} label A taxon's name, or what is written on an internal node.
 * @property {number | null} length
 */

const TOKEN = /'(?:[^']|'')*'|\[[^\]]*\]|[(),:;]|[^ \t\r\n(),:;[\]']+/g;

/**
 * Return the nodes, the root first and each parent before its children.
 * @param {string} text
 */
export function parseNewick(text) {
  /** @type {TreeNode[]} */
  const nodes = [];
  /** @param {TreeNode | null} parent */
  const add = (parent) => {
    /** @type {TreeNode} */
    const added = { parent, children: [], label: "", length: null };
    parent?.children.push(added);
    nodes.push(added);
    return added;
  };
  let node = add(null);
  let previous = "";
  for (const [token] of text.matchAll(TOKEN)) {
    if (token === ";") break;
    if (token.startsWith("[")) continue;
    if (token === "(") node = add(node);
    else if (token === "," || token === ")") {
      if (!node.parent) throw new Error("The brackets of the tree do not match.");
      node = token === "," ? add(node.parent) : node.parent;
    } else if (previous === ":") node.length = Number.isFinite(Number(token)) ? Number(token) : null;
    else if (token !== ":") node.label = token.startsWith("'") ? token.slice(1, -1).replaceAll("''", "'") : token;
    previous = token;
  }
  if (node.parent) throw new Error("The brackets of the tree do not match.");
  return nodes;
}

/**
 * Return a function that finds the nodes whose edge parts some taxa from the rest.
 * @param {TreeNode[]} nodes
 * @returns {(taxa: string[]) => TreeNode[]}
 */
export function splitFinder(nodes) {
  const tips = nodes.filter((node) => !node.children.length);
  const bits = new Map(tips.map((tip, index) => [tip.label, 1n << BigInt(index)]));
  const everything = (1n << BigInt(tips.length)) - 1n;
  /** @param {bigint} side */
  const key = (side) => (side & 1n ? everything ^ side : side).toString(32);
  /** @type {Map<TreeNode, bigint>} */
  const below = new Map();
  /** @type {Map<string, TreeNode[]>} */
  const edges = new Map();
  for (const node of nodes.toReversed()) {
    if (!node.parent) break;
    const side = below.get(node) ?? bits.get(node.label) ?? 0n;
    below.set(node.parent, (below.get(node.parent) ?? 0n) | side);
    edges.set(key(side), [...(edges.get(key(side)) ?? []), node]);
  }
  return (taxa) => edges.get(key(taxa.reduce((side, taxon) => side | (bits.get(taxon) ?? 0n), 0n))) ?? [];
}
