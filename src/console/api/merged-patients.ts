/**
 * Finds the patients that live on after a merge, by the name of the record that was merged away.
 */
import { BridgeError } from '../../common/problem.js';
import { parseSearch } from '../../fhir/search/parse.js';
import type { Query } from '../../fhir/search/query.js';
import { patientKey, summarizePatient } from '../../ledger/summary.js';
import type { Store } from '../../store/store.js';

/** No index tells which patients were merged away, so this bounds the work for a common name. */
const PATIENTS_READ = 200;
const MOST_WORDS = 10;

/**
 * The ids of the survivors. The orders of a merged patient have moved to its survivor, who may
 * never have had that name.
 * @param text The starts of the words of a name.
 */
export async function survivorsNamed(store: Store, text: string): Promise<string[]> {
  const named = await patientsNamed(store, text);
  const survivors = new Set<string>();
  // A survivor may have been merged in its turn.
  for (let ids = named; ids.length > 0;) {
    const entries = await store.entries(ids.map(patientKey));
    const next = [...entries.values()].flatMap(
      ({ value }) => summarizePatient(value).mergedInto ?? [],
    );
    ids = next.filter((id) => !survivors.has(id));
    for (const id of ids) survivors.add(id);
  }
  return [...survivors];
}

async function patientsNamed(store: Store, text: string): Promise<string[]> {
  const words = text.match(/[^\s,^]+/g)?.slice(0, MOST_WORDS) ?? [];
  if (words.length === 0) return [];
  const criteria = words.map((word) => ['name', word.replace(/[\\$|]/g, '\\$&')] as const);
  const query = queryOf(store, criteria);
  return query
    ? (await store.search({ ...query, count: PATIENTS_READ })).items.map(({ id }) => id)
    : [];
}

/** Undefined if the words can be no search, as one of punctuation alone cannot. */
function queryOf({ release }: Store, criteria: (readonly [string, string])[]): Query | undefined {
  try {
    return parseSearch(release, 'Patient', criteria);
  } catch (error) {
    if (error instanceof BridgeError) return undefined;
    throw error;
  }
}
