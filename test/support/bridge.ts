/** Bridges for tests: on free ports and temporary folders, gone when the test ends. */
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';
import type { BridgeOptions } from '../../src/app/options.js';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export function temporaryFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), 'orderbridge-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Writes `bridge.yaml`, and gives its path. */
export function configFile(yaml: string, folder = temporaryFolder()): string {
  writeFileSync(join(folder, 'bridge.yaml'), yaml);
  return join(folder, 'bridge.yaml');
}

/** Waits until `check` stops throwing, however busy the machine is. */
export function eventually<T>(check: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(check, { timeout: 60_000, interval: 25 });
}

/** A bridge in this process. For a `beforeAll`, give `data` and call `openBridge` instead. */
export async function testBridge(options: BridgeOptions = {}) {
  const data = options.database === undefined ? (options.data ?? temporaryFolder()) : undefined;
  const bridge = await openBridge({ ...options, data });
  onTestFinished(bridge.close);
  return bridge;
}

/** As `testBridge`, but the caller closes it. */
export async function openBridge(options: BridgeOptions) {
  const { startBridge } = await import('../../src/app/start.js');
  const bridge = await startBridge({ mllpPort: 0, httpPort: 0, logLevel: 'silent', ...options });
  const mllpPort = bridge.mllpPort as number;
  return { ...bridge, mllpPort, data: options.data as string, ...clientOf(mllpPort, bridge.url) };
}

export type TestBridge = Awaited<ReturnType<typeof openBridge>>;

/** Starts `orderbridge ARGS`. `output` grows as it prints, and `ended` gives its exit code. */
export function spawnCommand(args: string[], env: NodeJS.ProcessEnv = {}, cwd?: string) {
  const child = spawn(process.execPath, [MAIN, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  const ended = once(child, 'close').then(([code]) => ({ code: code as number | null, ...output }));
  const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
    child.kill(signal);
    return ended;
  };
  onTestFinished(async () => void (await stop('SIGKILL')));
  return { child, output, ended, stop };
}

/** `orderbridge serve` as a child process, once it is ready. `args` override the free ports, and
 * `data: null` leaves the store to a config file. */
export async function spawnBridge(
  options: { data?: string | null; args?: string[]; env?: NodeJS.ProcessEnv } = {},
) {
  const { data = temporaryFolder(), args = [], env } = options;
  const store = data === null || args.includes('--database') ? [] : ['--data', data];
  const ports = ['--mllp-port', '0', '--http-port', '0'];
  const command = spawnCommand(['serve', ...store, ...ports, ...args], env);
  const { output } = command;
  await new Promise<void>((resolve, reject) => {
    command.child.stdout.on('data', () => /^Ready/m.test(output.stdout) && resolve());
    void command.ended.then(({ stderr }) => reject(new Error(`serve ended: ${stderr}`)));
  });
  const mllpPort = Number(/^MLLP +\S+:(\d+) \(mllp\b/m.exec(output.stdout)?.[1]);
  const url = /^FHIR +(\S+)\/fhir/m.exec(output.stdout)?.[1] as string;
  return { ...command, data, mllpPort, url, ...clientOf(mllpPort, url) };
}

function clientOf(mllpPort: number, url: string) {
  const get = (path: string, init?: RequestInit) => fetch(new URL(path, url), init);
  const fhir = async (path: string) => (await get(`/fhir/${path}`)).json();
  return {
    /** Sends one message over MLLP, and gives its first reply. */
    send: (message: string | Uint8Array) => sendMllp(mllpPort, message),
    /** `fetch`, with a path or a whole URL. */
    get,
    /** The JSON at a path under /fhir. */
    fhir,
    /** The resources that a search finds, from all its pages. Not for DSTU1. */
    async search(query: string) {
      const resources = [];
      for (let next = `/fhir/${query}`; next !== undefined;) {
        const page = await (await get(next)).json();
        if (page.resourceType !== 'Bundle') throw new Error(JSON.stringify(page));
        for (const entry of page.entry ?? []) resources.push(entry.resource);
        next = page.link.find((link: { relation: string }) => link.relation === 'next')?.url;
      }
      return resources;
    },
  };
}

/** One exchange on a connection of its own, framed with none of our own code. */
export async function sendMllp(port: number, message: string | Uint8Array): Promise<string> {
  const socket = connect(port, '127.0.0.1');
  socket.write(Buffer.concat([Buffer.of(0x0b), Buffer.from(message), Buffer.of(0x1c, 0x0d)]));
  let received = '';
  for await (const text of socket.setEncoding('utf8')) {
    received += text;
    if (received.includes('\x1c\r')) return received.slice(1, received.indexOf('\x1c\r'));
  }
  throw new Error('the connection closed with no reply');
}
