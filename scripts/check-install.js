// Installs the package outside the checkout, from `npm pack` and from a git URL, and uses it as a
// newcomer would: convert, serve, send, and the library with its types.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const project = fileURLToPath(new URL('..', import.meta.url));
const scratch = mkdtempSync(join(tmpdir(), 'orderbridge-install-'));
const run = (command, args, cwd) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] });

const CONSUMER = `import { convert, startBridge, type Bridge, type Conversion } from 'orderbridge';
export const conversion: Conversion = convert('MSH|^~\\\\&|', { fhir: 'r4' });
export const bridge: Promise<Bridge> = startBridge({ mllpPort: 0 });
`;

async function tryOut(name, source) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  run('npm', ['install', source, '@types/node@20'], folder);
  const command = join(folder, 'node_modules/.bin/orderbridge');
  const sample = join(folder, 'node_modules/orderbridge/samples/1-ordered.hl7');

  const bundle = JSON.parse(run(command, ['convert', sample], folder));
  assert.equal(bundle.entry[0].resource.resourceType, 'Order');

  const bridge = spawn(command, ['serve', '--mllp-port', '0', '--http-port', '0'], { cwd: folder });
  const ended = once(bridge, 'exit');
  try {
    const [announcement] = await Promise.race([once(bridge.stdout, 'data'), ended]);
    const [, address, url] = /MLLP +(\S+).*?(http:\/\/[\d.:]+)/s.exec(announcement) ?? [];
    assert.ok(address, `serve did not start: ${bridge.stderr.read()}`);
    assert.match(run(command, ['send', sample, '--to', address], folder), /MSA\|AA\|W-1/);
    assert.equal((await fetch(url)).status, 200);
  } finally {
    bridge.kill();
    await ended;
  }

  writeFileSync(join(folder, 'consumer.ts'), CONSUMER);
  const strictly = ['--noEmit', '--strict', '--module', 'nodenext', '--types', 'node'];
  run(join(project, 'node_modules/.bin/tsc'), [...strictly, 'consumer.ts'], folder);
  console.log(`Installed from ${name}: convert, serve, send and the types work.`);
}

try {
  const tarball = run('npm', ['pack', '--silent', '--pack-destination', scratch], project).trim();
  await tryOut('pack', join(scratch, tarball.split('\n').at(-1)));
  await tryOut('git', `git+${pathToFileURL(project).href.replace(/\/$/, '')}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
