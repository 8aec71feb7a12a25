/** Long lists of taxa as `taxon_sets.py` writes them. Loops only: a set may lie thousands of sets deep. */

/**
 * @typedef {object} TaxonSets A number stands for one of `taxa` or, past their end, for one of `sets`.
 * @property {string[]} [taxa]
 * @property {number[][]} [sets] The numbers of each one's parts, which do not overlap and come before it.
 */

/**
 * Return a value for every number: a taxon's own, and for a set those of its parts joined.
 * @template Value
 * @param {TaxonSets} data
 * @param {(name: string) => Value} ofTaxon
 * @param {(one: Value, other: Value) => Value} join
 */
export function valuesOf({ taxa = [], sets = [] }, ofTaxon, join) {
  const values = taxa.map((name) => ofTaxon(name));
  for (const parts of sets) values.push(parts.map((part) => values[part]).reduce((one, other) => join(one, other)));
  return values;
}

/**
 * Return the names that these numbers stand for, in the order of `taxa`.
 * @param {TaxonSets} data
 * @param {number[]} numbers
 */
export function namesOf({ taxa = [], sets = [] }, numbers) {
  const [members, waiting] = [new Uint8Array(taxa.length), [...numbers]];
  for (let next = waiting.pop(); next !== undefined; next = waiting.pop()) {
    if (next < taxa.length) members[next] = 1;
    else for (const part of sets[next - taxa.length]) waiting.push(part);
  }
  return taxa.filter((_, taxon) => members[taxon]);
}
