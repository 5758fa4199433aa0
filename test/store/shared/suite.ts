import { describeCommits } from './commits.js';
import { describeLarge } from './large.js';
import { describeLog } from './log.js';
import { describeOutbox } from './outbox.js';
import { describeSearch } from './search.js';
import { describeUsCore } from './us-core.js';

/** What both databases must do. `newPlace` gives the options that open a new store. */
export function describeStore(newPlace) {
  for (const describePart of [
    describeCommits,
    describeSearch,
    describeUsCore,
    describeLarge,
    describeLog,
    describeOutbox,
  ])
    describePart(newPlace);
}
