/**
 * node scripts/check-released.js FOLDER
 *
 * Opens a copy of every store that an earlier release left in FOLDER or below it, and checks it
 * against what that release's API gave. released/check.js describes the files. Build first.
 */
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startBridge } from '../dist/index.js';
import { openStore } from '../dist/store/open.js';
import { startPostgres } from '../test/support/postgres-server.js';
import { checkStore, readExpected, restoreDump, restoreEmbedded } from './released/check.js';

const STORE = /\.(db|sql)\.gz$/;

const [folder] = process.argv.slice(2);
if (folder === undefined) {
  console.error('Usage: node scripts/check-released.js FOLDER');
  process.exit(2);
}
const names = readdirSync(folder, { recursive: true }).filter((name) => STORE.test(name));
if (names.length === 0) {
  console.error(`${folder} holds no *.db.gz or *.sql.gz`);
  process.exit(1);
}

const scratch = mkdtempSync(join(tmpdir(), 'orderbridge-released-'));
let postgres;
try {
  for (const name of names.sort()) {
    const file = join(folder, name);
    const place = name.endsWith('.db.gz')
      ? restoreEmbedded(file, mkdtempSync(join(scratch, 'data-')))
      : restoreDump(file, await (postgres ??= await startPostgres()).createDatabase());
    const expected = readExpected(file.replace(STORE, '.json.gz'));
    process.stdout.write(`${name}: `);
    const { versions, messages, resent, deliveries } = await checkStore(
      { startBridge, openStore },
      place,
      expected,
    );
    console.log(
      `${versions} versions, ${messages} messages, ${resent} resends known, ${deliveries} deliveries sent`,
    );
  }
} catch (error) {
  // An assertion also carries both of its whole values, which would bury the difference.
  console.error(error.stack);
  process.exitCode = 1;
} finally {
  await postgres?.close();
  rmSync(scratch, { recursive: true, force: true });
}
