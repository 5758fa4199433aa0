// A bridge on a store of its own, for the checks that need one.
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startBridge } from '../../dist/index.js';

/** Sends a new bridge these v2 files, in order, and gives what `ask` makes of its FHIR base URL. */
export async function afterSending(paths, options, ask) {
  const data = await mkdtemp(join(tmpdir(), 'orderbridge-conformance-'));
  const ports = { mllpPort: 0, httpPort: 0 };
  const bridge = await startBridge({ ...options, data, logLevel: 'silent', ...ports });
  try {
    for (const path of paths) {
      await request(`${bridge.url}/v2`, { method: 'POST', body: await readFile(path) });
    }
    return await ask(`${bridge.url}/fhir`);
  } finally {
    await bridge.close();
    await rm(data, { recursive: true });
  }
}

export async function request(url, init) {
  const answer = await fetch(url, init);
  const text = await answer.text();
  if (!answer.ok) throw new Error(`${url} answered ${answer.status}: ${text}`);
  return text;
}
